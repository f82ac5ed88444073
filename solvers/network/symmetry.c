/* Colour refinement, with 64-bit hashes for colours: each takes in its neighbours' until no kind splits. */
#include "solvers/network/symmetry.h"

#include <string.h>

typedef struct colours {
    uint64_t *of;
    size_t count;
    size_t *table, table_size; /* open addressing: 1 + a kind, or 0 */
} colours;

/* The finaliser of the SplitMix64 generator. */
static uint64_t mix(uint64_t x)
{
    x += 0x9e3779b97f4a7c15U;
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9U;
    x = (x ^ x >> 27) * 0x94d049bb133111ebU;
    return x ^ x >> 31;
}

static uint64_t colour_of(double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return mix(bits);
}

static void make_room(size_t count, fc_arena *scratch, colours *painted, fc_kinds *kinds)
{
    *painted = (colours){FC_TAKE(scratch, uint64_t, count), count, FC_TAKE(scratch, size_t, 2 * count + 1),
                         2 * count + 1};
    *kinds = (fc_kinds){0, FC_TAKE(scratch, size_t, count), FC_TAKE(scratch, size_t, count),
                        FC_TAKE(scratch, size_t, count)};
}

static void sort_into_kinds(const colours *painted, fc_kinds *kinds)
{
    size_t *table = painted->table;
    memset(table, 0, painted->table_size * sizeof *table);
    kinds->count = 0;
    for (size_t i = 0; i < painted->count; i++) {
        size_t slot = painted->of[i] % painted->table_size;
        while (table[slot] && painted->of[kinds->example[table[slot] - 1]] != painted->of[i])
            slot = (slot + 1) % painted->table_size;
        if (!table[slot]) {
            kinds->example[kinds->count] = i;
            kinds->members[kinds->count] = 0;
            table[slot] = ++kinds->count;
        }
        kinds->of[i] = table[slot] - 1;
        kinds->members[kinds->of[i]]++;
    }
}

static void refine(const fc_part *part, uint64_t *links, uint64_t *classes)
{
    for (size_t i = 0; i < part->class_count; i++) {
        classes[i] = mix(classes[i]);
        for (size_t h = 0; h < part->classes[i].route_length; h++)
            classes[i] += mix(links[part->classes[i].route[h]]);
    }
    for (size_t l = 0; l < part->link_count; l++)
        links[l] = mix(links[l]);
    for (size_t i = 0; i < part->class_count; i++)
        for (size_t h = 0; h < part->classes[i].route_length; h++)
            links[part->classes[i].route[h]] += mix(classes[i]);
}

bool fc_find_kinds(const fc_part *part, fc_arena *scratch, fc_kinds *links, fc_kinds *classes)
{
    colours link_colours, class_colours;
    make_room(part->link_count, scratch, &link_colours, links);
    make_room(part->class_count, scratch, &class_colours, classes);
    if (scratch->failed)
        return false;
    for (size_t l = 0; l < part->link_count; l++)
        link_colours.of[l] = colour_of(part->links[l].capacity_bps);
    for (size_t i = 0; i < part->class_count; i++)
        class_colours.of[i] =
            mix(colour_of(part->classes[i].load_bps)) + colour_of(part->classes[i].peak_rate_bps);
    for (size_t before = SIZE_MAX; links->count != before;) {
        before = links->count;
        refine(part, link_colours.of, class_colours.of);
        sort_into_kinds(&link_colours, links);
    }
    sort_into_kinds(&class_colours, classes);
    return true;
}
