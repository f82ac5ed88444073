/* From the links' solutions and the methods' answers to a prediction. */
#include <math.h>

#include "solvers/dispatch/network.h"

static const char unknown_note[] = "classes with unknown traffic are left out";

static void report_link(const fc_net_link *link, fc_link_result *result)
{
    size_t members = link->elastic_members.count + link->stream_members.count;
    result->unknown_classes = link->elastic_members.unknown + link->stream_members.unknown;
    if (members > 0 && result->unknown_classes == members)
        return;
    result->utilization = link->utilization;
    result->elastic_load_bps = link->offered_bps;
    result->streaming_load_bps = link->alone.streaming_load_bps;
    result->flows = 0;
    result->congestion_probability =
        isnan(link->part_congestion) ? link->alone.congestion_probability : link->part_congestion;
    result->local_overload_probability = link->alone.local_overload_probability;
    if (!link->overloaded)
        return;
    result->congestion_probability = 1;
    result->backlog_growth_bps =
        fmax(0, link->offered_bps + link->alone.streaming_load_bps - link->traffic.capacity_bps);
    if (link->offered_bps >= link->traffic.capacity_bps)
        result->local_overload_probability = 1;
}

/* Of the links that are equally to blame, the busiest is named. */
typedef struct blame {
    double harm, utilization;
    size_t link;
} blame;

static void consider(blame *worst, const fc_network *network, size_t link, double harm)
{
    double utilization = network->links[link].utilization;
    if (harm > worst->harm || (harm == worst->harm && utilization > worst->utilization))
        *worst = (blame){harm, utilization, link};
}

static void report_stream(const fc_network *network, size_t index, fc_class_result *result)
{
    const fc_net_class *class = &network->classes[index];
    blame worst = {.harm = -INFINITY, .link = class->route[0]};
    result->blocking = 0;
    result->exact = true;
    for (size_t hop = 0; hop < class->route_length; hop++) {
        const fc_net_link *link = &network->links[class->route[hop]];
        if (link->never_blocks)
            continue;
        double blocking = link->alone.blocking[class->entry[hop]];
        result->blocking += (1 - result->blocking) * blocking;
        consider(&worst, network, class->route[hop], blocking);
        result->exact &=
            link->alone.blocking_exact && !link->shares_streams && link->stream_members.unknown == 0;
        if (link->stream_members.unknown > 0)
            result->note = unknown_note;
        else if (link->shares_streams && !network->streams_converged)
            result->note = "the fixed point did not converge; this is its last step";
    }
    result->state = FC_CLASS_OK;
    result->method = fc_network_blocking_method(network, index);
    result->bottleneck = worst.link;
    result->flows = class->offered_bps / class->rate_bps * (1 - result->blocking);
}

/* The link that on its own would slow the class most. */
static size_t slowest_link(const fc_network *network, const fc_net_class *class)
{
    blame worst = {.harm = -INFINITY, .link = class->route[0]};
    for (size_t hop = 0; hop < class->route_length; hop++) {
        const fc_net_link *link = &network->links[class->route[hop]];
        if (link->overloaded)
            consider(&worst, network, class->route[hop], link->utilization);
        else if (!link->redundant)
            consider(&worst, network, class->route[hop],
                     link->negligible ? -class->rate_bps : -link->alone.throughput_bps[class->entry[hop]]);
    }
    return worst.link;
}

/* No link of its route is ever congested, so it runs at its peak rate. */
static void report_unhindered(const fc_network *network, const fc_net_class *class, fc_class_result *result)
{
    result->method = "per-link";
    result->throughput_bps = class->rate_bps;
    for (size_t hop = 0; hop < class->route_length; hop++) {
        const fc_net_link *link = &network->links[class->route[hop]];
        if (link->elastic_members.unknown + link->stream_members.unknown > 0)
            result->note = unknown_note;
    }
    result->exact = !result->note;
}

static void report_elastic(const fc_network *network, size_t index, fc_class_result *result)
{
    const fc_net_class *class = &network->classes[index];
    const fc_answer *answer = &network->answers[index];
    if (class->unstable) {
        result->state = FC_CLASS_UNSTABLE;
        result->method = "per-link";
        result->bottleneck = slowest_link(network, class);
        return;
    }
    double size_bits = network->traffic[index].mean_size_bits;
    if (answer->method) {
        result->method = answer->method->name;
        result->throughput_bps = answer->throughput_bps;
        result->exact = answer->exact;
        result->note = answer->note;
        result->truncation_error = answer->truncation_error;
        result->delay_bounds_s[0] = size_bits / answer->throughput_bounds_bps[1];
        if (answer->throughput_bounds_bps[0] > 0)
            result->delay_bounds_s[1] = size_bits / answer->throughput_bounds_bps[0];
    } else {
        report_unhindered(network, class, result);
    }
    result->state = FC_CLASS_OK;
    bool is_blamed = answer->method && answer->bottleneck != UINT32_MAX;
    result->bottleneck = is_blamed ? answer->bottleneck : slowest_link(network, class);
    result->delay_s = size_bits / result->throughput_bps;
    result->flows = class->offered_bps / result->throughput_bps;
}

void fc_network_report(const fc_network *network, fc_prediction *prediction)
{
    for (size_t i = 0; i < network->model->link_count; i++)
        report_link(&network->links[i], &prediction->links[i]);
    for (size_t i = 0; i < network->model->class_count; i++) {
        const fc_net_class *class = &network->classes[i];
        fc_class_result *result = &prediction->classes[i];
        if (!class->known)
            continue;
        if (class->streaming)
            report_stream(network, i, result);
        else
            report_elastic(network, i, result);
        for (size_t hop = 0; hop < class->route_length; hop++)
            prediction->links[class->route[hop]].flows += result->flows;
    }
}
