/*
 * Splitting the elastic side into parts that share no link. An unstable class stays in the parts of its
 * stable links, with the load that gets past the overload, since it still takes room from the others there.
 */
#include "solvers/dispatch/parts.h"

#include <math.h>

#define PARTS_SHARE_OF_EFFORT 0.6 /* the rest is for the links on their own */
#define NONE UINT32_MAX

/* For each link of the model. */
typedef struct placing {
    uint32_t parent; /* towards the root of its set of joined links */
    uint32_t part;   /* at a root */
    uint32_t place;  /* within its part */
    bool used;
} placing;

static uint32_t root_of(placing *places, uint32_t link)
{
    while (places[link].parent != link) {
        places[link].parent = places[places[link].parent].parent;
        link = places[link].parent;
    }
    return link;
}

/* Joins the class's links, and returns one of them; NONE if the class is in no part. */
static uint32_t join_route(const fc_network *network, const fc_net_class *class, placing *places,
                           size_t *hops)
{
    uint32_t root = NONE;
    for (size_t hop = 0; hop < class->route_length && class->known && !class->streaming; hop++) {
        uint32_t link = class->route[hop];
        if (!fc_link_constrains(&network->links[link]))
            continue;
        uint32_t other = root_of(places, link);
        root = root == NONE ? other : root;
        places[other].parent = root;
        places[link].used = true;
        ++*hops;
    }
    return root;
}

/* Numbers the parts, and the links within each, in the model's order. */
static void number_links(fc_parts *parts, placing *places, size_t link_count)
{
    for (uint32_t i = 0; i < link_count; i++) {
        if (!places[i].used)
            continue;
        placing *root = &places[root_of(places, i)];
        if (root->part == NONE)
            root->part = (uint32_t)parts->count++;
        places[i].part = root->part;
        places[i].place = (uint32_t)parts->parts[root->part].part.link_count++;
    }
}

static double alpha_of(const fc_model *model)
{
    if (model->sharing == FC_SHARING_ALPHA_FAIR)
        return model->alpha;
    return model->sharing == FC_SHARING_MAX_MIN || model->sharing == FC_SHARING_MIN ? INFINITY : 1;
}

static void open_part(fc_net_part *made, const fc_model *model, fc_arena *memory)
{
    fc_part *part = &made->part;
    part->links = made->links = FC_TAKE(memory, fc_part_link, part->link_count);
    part->classes = made->classes = FC_TAKE(memory, fc_part_class, part->class_count);
    part->sharing = model->sharing;
    part->alpha = alpha_of(model);
    part->equal_weights = true;
    part->class_count = 0;
    made->changed = true;
}

static void add_link(fc_part_link *added, fc_network *network, size_t index)
{
    fc_net_link *link = &network->links[index];
    const char *name = network->model->links[index].name;
    *added = (fc_part_link){.index = index,
                            .name = name ? name : "(unnamed)",
                            .capacity_bps = link->traffic.capacity_bps,
                            .streaming_limit_bps = link->traffic.streaming_limit_bps,
                            .streams = link->streams,
                            .traffic = &link->traffic,
                            .alone = &link->alone,
                            .memo = &link->memo};
}

static void add_class(fc_net_part *to, const fc_network *network, size_t index, const placing *places,
                      uint32_t *route, uint32_t *entry)
{
    const fc_net_class *class = &network->classes[index];
    const fc_class *given = &network->model->classes[index];
    size_t length = 0;
    bool peak_binds = true;
    for (size_t hop = 0; hop < class->route_length; hop++) {
        const fc_net_link *link = &network->links[class->route[hop]];
        if (!fc_link_constrains(link))
            continue;
        route[length] = places[class->route[hop]].place;
        entry[length++] = class->entry[hop];
        peak_binds &= class->rate_bps < link->traffic.capacity_bps;
    }
    to->classes[to->part.class_count++] =
        (fc_part_class){.index = index,
                        .name = given->name ? given->name : "(unnamed)",
                        .route = route,
                        .entry = entry,
                        .route_length = length,
                        .size_shape = given->size_shape,
                        .peak_rate_bps = peak_binds ? class->rate_bps : INFINITY,
                        .weight = network->weights[index]};
    to->part.has_peak_rates |= peak_binds;
    to->part.equal_weights &= network->weights[index] == to->classes[0].weight;
}

/* `home` holds a link of each class's part, or NONE. */
static fc_status fill_parts(fc_parts *parts, fc_network *network, const placing *places, const uint32_t *home,
                            size_t hops)
{
    const fc_model *model = network->model;
    size_t placed = 0;
    for (size_t i = 0; i < model->class_count; i++) {
        if (home[i] == NONE) {
            network->answers[i].method = NULL;
            continue;
        }
        parts->parts[places[home[i]].part].part.class_count++;
        placed++;
    }
    for (size_t i = 0; i < parts->count; i++) {
        fc_part *part = &parts->parts[i].part;
        part->allowed_operations =
            PARTS_SHARE_OF_EFFORT * network->allowed_operations * part->class_count / placed;
        open_part(&parts->parts[i], model, &parts->memory);
    }
    uint32_t *routes = FC_TAKE(&parts->memory, uint32_t, 2 * hops);
    if (parts->memory.failed)
        return FC_NO_MEMORY;
    for (size_t i = 0; i < model->link_count; i++)
        if (places[i].used)
            add_link(&parts->parts[places[i].part].links[places[i].place], network, i);
    for (size_t i = 0; i < model->class_count; i++) {
        if (home[i] == NONE)
            continue;
        fc_net_part *part = &parts->parts[places[home[i]].part];
        add_class(part, network, i, places, routes, routes + hops);
        routes += part->classes[part->part.class_count - 1].route_length;
    }
    return FC_OK;
}

static fc_status split(fc_parts *parts, fc_network *network)
{
    const fc_model *model = network->model;
    fc_arena_reset(&parts->memory);
    fc_arena_reset(&network->scratch);
    parts->count = 0;
    parts->parts = FC_TAKE(&parts->memory, fc_net_part, model->link_count);
    placing *places = FC_TAKE(&network->scratch, placing, model->link_count);
    uint32_t *home = FC_TAKE(&network->scratch, uint32_t, model->class_count);
    if (!parts->parts || !places || !home)
        return FC_NO_MEMORY;
    for (uint32_t i = 0; i < model->link_count; i++) {
        places[i] = (placing){.parent = i, .part = NONE};
        network->links[i].part_congestion = NAN;
    }
    size_t hops = 0;
    for (size_t i = 0; i < model->class_count; i++)
        home[i] = join_route(network, &network->classes[i], places, &hops);
    number_links(parts, places, model->link_count);
    return fill_parts(parts, network, places, home, hops);
}

static void refresh(fc_net_part *made, const fc_network *network)
{
    fc_part *part = &made->part;
    part->has_streaming = false;
    for (size_t i = 0; i < part->link_count; i++) {
        fc_part_link *link = &made->links[i];
        link->streaming_load_bps = link->alone->streaming_load_bps;
        link->elastic_load_bps = link->alone->elastic_load_bps;
        link->stream_count = link->streaming_load_bps > 0 ? link->traffic->stream_count : 0;
        part->has_streaming |= link->stream_count > 0;
    }
    for (size_t i = 0; i < part->class_count; i++) {
        fc_part_class *class = &made->classes[i];
        const fc_traffic *traffic = &network->traffic[class->index];
        class->load_bps = network->classes[class->index].offered_bps * network->classes[class->index].passed;
        class->mean_size_bits = fc_size_or_placeholder(traffic);
        class->size_scv = traffic->size_scv > 0 ? traffic->size_scv : 1;
    }
}

fc_status fc_parts_update(fc_parts *parts, fc_network *network)
{
    if (network->reshaped && split(parts, network) != FC_OK)
        return FC_NO_MEMORY;
    network->reshaped = false;
    for (size_t i = 0; i < parts->count; i++) {
        fc_net_part *part = &parts->parts[i];
        for (size_t k = 0; k < part->part.link_count; k++)
            part->changed |= network->links[part->links[k].index].changed;
        if (part->changed)
            refresh(part, network);
    }
    return FC_OK;
}
