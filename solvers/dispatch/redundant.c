/*
 * Links that can never constrain. Leaving one out changes no flow's rate in any state, so answers stay exact,
 * and the same flows crossing two links are not counted twice.
 */
#include <math.h>

#include "solvers/dispatch/network.h"

static bool crosses(const fc_net_class *class, size_t link)
{
    for (size_t hop = 0; hop < class->route_length; hop++)
        if (class->route[hop] == link)
            return true;
    return false;
}

static bool all_cross(const fc_network *network, const fc_members *members, size_t link)
{
    for (size_t i = 0; i < members->count; i++)
        if (!crosses(&network->classes[members->classes[i]], link))
            return false;
    return true;
}

/* Whether another link carries all its streams under a limit that is no higher. */
static bool streams_are_held(const fc_network *network, size_t index)
{
    const fc_net_link *link = &network->links[index];
    if (link->stream_members.count == 0)
        return false;
    const fc_net_class *first = &network->classes[link->stream_members.classes[0]];
    for (size_t hop = 0; hop < first->route_length; hop++) {
        const fc_net_link *other = &network->links[first->route[hop]];
        if (other != link && !other->never_blocks &&
            other->traffic.streaming_limit_bps <= link->traffic.streaming_limit_bps &&
            all_cross(network, &link->stream_members, first->route[hop]))
            return true;
    }
    return false;
}

static double least_room_bps(const fc_net_link *link)
{
    return link->traffic.capacity_bps - (link->stream_members.count ? link->traffic.streaming_limit_bps : 0);
}

/* Whether another link carries all its elastic flows, and never has more room for them. */
static bool is_dominated(const fc_network *network, size_t index)
{
    const fc_net_link *link = &network->links[index];
    const fc_net_class *first = &network->classes[link->elastic_members.classes[0]];
    for (size_t hop = 0; hop < first->route_length; hop++) {
        const fc_net_link *other = &network->links[first->route[hop]];
        double other_bps = other->traffic.capacity_bps;
        if (other == link || other->redundant || other_bps > link->traffic.capacity_bps)
            continue;
        if (all_cross(network, &link->elastic_members, first->route[hop]) &&
            (other_bps <= least_room_bps(link) ||
             all_cross(network, &link->stream_members, first->route[hop])))
            return true;
    }
    return false;
}

/* Whether narrower links that together fit within it hold all its elastic flows, as access links may. */
static bool is_covered(const fc_network *network, size_t index, size_t *counted_for)
{
    const fc_net_link *link = &network->links[index];
    double room_bps = least_room_bps(link);
    for (size_t i = 0; i < link->elastic_members.count && room_bps >= 0; i++) {
        const fc_net_class *class = &network->classes[link->elastic_members.classes[i]];
        size_t narrowest = index;
        double narrowest_bps = INFINITY;
        for (size_t hop = 0; hop < class->route_length; hop++) {
            const fc_net_link *other = &network->links[class->route[hop]];
            double cost_bps = counted_for[class->route[hop]] == index + 1 ? 0 : other->traffic.capacity_bps;
            if (other != link && !other->redundant && cost_bps < narrowest_bps) {
                narrowest = class->route[hop];
                narrowest_bps = cost_bps;
            }
        }
        counted_for[narrowest] = index + 1;
        room_bps -= narrowest_bps;
    }
    return room_bps >= 0;
}

static bool matters_to(const fc_net_link *link, const fc_net_class *class)
{
    return class->streaming ? !link->never_blocks : !link->redundant;
}

static void mark_shared_links(fc_network *network, const fc_net_class *class)
{
    size_t count = 0;
    for (size_t hop = 0; hop < class->route_length; hop++)
        count += matters_to(&network->links[class->route[hop]], class);
    for (size_t hop = 0; hop < class->route_length && count > 1; hop++) {
        fc_net_link *link = &network->links[class->route[hop]];
        *(class->streaming ? &link->shares_streams : &link->shares_elastic) = true;
    }
}

fc_status fc_network_find_redundant(fc_network *network)
{
    const fc_model *model = network->model;
    size_t *counted_for = FC_TAKE(&network->scratch, size_t, model->link_count);
    if (!counted_for)
        return FC_NO_MEMORY;
    /* Under min sharing a link that is never full still caps each flow at an equal share of it. */
    bool only_full_links_matter = model->sharing != FC_SHARING_MIN;
    /* Backwards, so that of two equal links the first stays. */
    for (size_t i = model->link_count; i-- > 0;) {
        fc_net_link *link = &network->links[i];
        link->never_blocks = streams_are_held(network, i);
        link->redundant = link->elastic_members.count == 0 || is_dominated(network, i) ||
                          (only_full_links_matter && is_covered(network, i, counted_for));
    }
    for (size_t i = 0; i < model->class_count; i++)
        mark_shared_links(network, &network->classes[i]);
    return FC_OK;
}
