#include "solvers/link/link.h"

#include <math.h>

#include "solvers/link/balanced.h"

double fc_link_margin(const fc_link_traffic *link)
{
    /* Bennett's inequality, which needs only the mean, the variance and the largest rate. */
    double mean = 0;
    double variance = 0;
    double largest = 0;
    for (size_t i = 0; i < link->elastic_count; i++) {
        const fc_elastic *entry = &link->elastic[i];
        if (entry->peak_rate_bps >= link->capacity_bps)
            return 0;
        mean += entry->load_bps;
        variance += entry->load_bps * entry->peak_rate_bps;
        largest = entry->peak_rate_bps > largest ? entry->peak_rate_bps : largest;
    }
    double room = link->capacity_bps - largest;
    for (size_t i = 0; i < link->stream_count; i++) {
        const fc_stream *stream = &link->streams[i];
        mean += stream->erlangs * stream->rate_bps;
        variance += stream->erlangs * stream->rate_bps * stream->rate_bps;
        largest = stream->erlangs > 0 && stream->rate_bps > largest ? stream->rate_bps : largest;
    }
    if (room <= mean)
        return 0;
    double ratio = (room - mean) * largest / variance;
    return ratio < 1e200 ? variance / (largest * largest) * ((1 + ratio) * log1p(ratio) - ratio) : INFINITY;
}

fc_status fc_link_throughput(const fc_link_traffic *link, fc_arena *scratch, fc_link_solution *solution)
{
    double room_bps = link->capacity_bps - solution->streaming_load_bps;
    solution->elastic_load_bps = 0;
    for (size_t i = 0; i < link->elastic_count; i++)
        solution->elastic_load_bps += link->elastic[i].load_bps;
    solution->stable = solution->elastic_load_bps < room_bps;
    solution->congestion_probability = 1;
    solution->local_overload_probability = !solution->stable;
    fc_balanced balanced = {0};
    fc_balanced_level level = {0};
    if (solution->stable) {
        if (fc_balanced_prepare(link, room_bps, scratch, &balanced) != FC_OK)
            return FC_NO_MEMORY;
        level = fc_balanced_at(&balanced, room_bps - solution->elastic_load_bps);
        solution->congestion_probability = fc_balanced_congestion(&balanced, &level);
    }
    solution->throughput_exact = balanced.exact && solution->streaming_load_bps == 0;
    double throughput_bps = NAN;
    for (size_t i = 0; i < link->elastic_count; i++) {
        double peak_bps = link->elastic[i].peak_rate_bps;
        if (solution->stable && (i == 0 || peak_bps != link->elastic[i - 1].peak_rate_bps))
            throughput_bps = 1 / fc_balanced_bit_time_s(&balanced, &level, peak_bps);
        solution->throughput_bps[i] = throughput_bps;
        if (solution->steady_throughput_bps)
            solution->steady_throughput_bps[i] = throughput_bps;
    }
    return FC_OK;
}

fc_status fc_link_solve(const fc_link_traffic *link, fc_arena *scratch, fc_link_solution *solution)
{
    fc_status status = fc_link_blocking(link, scratch, solution);
    return status == FC_OK ? fc_link_throughput(link, scratch, solution) : status;
}
