/*
 * Blocking on routes of several links, by the reduced-load fixed point: each link sees a stream's arrivals
 * thinned by the refusals on the rest of its route, as if links refused independently. Exact where only one
 * link of a route refuses. It overstates blocking where links carry mostly the same calls.
 *
 * Links are solved in turn, each from the latest values of the others, starting from the last run's. With one
 * rate that is a descent on a convex function, which converges to the only solution (Kelly, 1986).
 */
#include <math.h>

#include "solvers/dispatch/network.h"

#define SETTLED 1e-10            /* a relative change in erlangs that is not worth solving a link again */
#define NEARLY_SETTLED 1e-4      /* the same, once sweeps run long */
#define NO_BLOCKING 1e-13        /* blocking below this thins nothing */
#define LINK_SHARE_OF_EFFORT 0.2 /* for the last digits of all links' blocking */
enum {
    PATIENT_SWEEPS = 60, /* after these, steps are halved: with several rates the sweeps can swing */
    MOST_SWEEPS = 400,
};

static double thinned_erlangs(const fc_network *network, const fc_net_class *class, const fc_net_link *here)
{
    double erlangs = class->offered_bps / class->rate_bps;
    for (size_t hop = 0; hop < class->route_length; hop++) {
        const fc_net_link *link = &network->links[class->route[hop]];
        if (link != here && link->refuses)
            erlangs *= 1 - link->alone.blocking[class->entry[hop]];
    }
    return erlangs;
}

/* Whether the link needs solving again; if so, its streams are brought up to date. */
static bool thin_streams(const fc_network *network, fc_net_link *link, int sweep)
{
    double tolerance = sweep < PATIENT_SWEEPS ? SETTLED : NEARLY_SETTLED;
    bool moved = sweep == 0 && link->changed;
    const fc_members *members = &link->stream_members;
    for (size_t i = 0; i < members->count && !moved; i++) {
        double erlangs = thinned_erlangs(network, &network->classes[members->classes[i]], link);
        moved = fabs(erlangs - link->streams[i].erlangs) > tolerance * erlangs;
    }
    for (size_t i = 0; i < members->count && moved; i++) {
        double erlangs = thinned_erlangs(network, &network->classes[members->classes[i]], link);
        link->streams[i].erlangs =
            sweep < PATIENT_SWEEPS ? erlangs : (erlangs + link->streams[i].erlangs) / 2;
    }
    return moved;
}

static void wake_neighbours(fc_network *network, const fc_net_link *link)
{
    for (size_t i = 0; i < link->stream_members.count; i++) {
        const fc_net_class *class = &network->classes[link->stream_members.classes[i]];
        for (size_t hop = 0; hop < class->route_length; hop++)
            if (&network->links[class->route[hop]] != link)
                network->links[class->route[hop]].streams_changed = true;
    }
}

static fc_status solve_link(fc_network *network, fc_net_link *link)
{
    link->changed = true;
    if (link->never_blocks) {
        link->alone.streaming_load_bps = 0;
        for (size_t i = 0; i < link->traffic.stream_count; i++)
            link->alone.streaming_load_bps += link->streams[i].erlangs * link->streams[i].rate_bps;
        return FC_OK;
    }
    fc_link_traffic traffic = link->traffic;
    traffic.allowed_operations = link->shares_streams ? 0
                                                      : LINK_SHARE_OF_EFFORT * network->allowed_operations /
                                                            network->model->link_count;
    fc_arena_reset(&network->scratch);
    fc_status status = fc_link_blocking(&traffic, &network->scratch, &link->alone);
    bool refused = link->refuses;
    link->refuses = false;
    for (size_t i = 0; i < traffic.stream_count; i++)
        link->refuses |= link->alone.blocking[i] > NO_BLOCKING;
    if (refused || link->refuses)
        wake_neighbours(network, link);
    return status;
}

fc_status fc_network_settle_streams(fc_network *network)
{
    bool solved_any = true;
    for (int sweep = 0; solved_any && sweep < MOST_SWEEPS; sweep++) {
        solved_any = false;
        for (size_t i = 0; i < network->model->link_count; i++) {
            fc_net_link *link = &network->links[i];
            if (!link->streams_changed)
                continue;
            link->streams_changed = false;
            if (!thin_streams(network, link, sweep))
                continue;
            solved_any = true;
            if (solve_link(network, link) != FC_OK)
                return FC_NO_MEMORY;
        }
    }
    network->streams_converged = !solved_any;
    return FC_OK;
}

const char *fc_network_blocking_method(const fc_network *network, size_t class)
{
    const fc_net_class *stream = &network->classes[class];
    size_t hop = 0;
    while (network->links[stream->route[hop]].never_blocks)
        hop++;
    const fc_net_link *link = &network->links[stream->route[hop]];
    if (link->shares_streams)
        return "reduced-load";
    bool one_rate = link->streams[0].rate_bps == link->streams[link->traffic.stream_count - 1].rate_bps;
    return one_rate ? "erlang-b" : "kaufman-roberts";
}
