/* Where two approximations apply, `auto` takes the one that simulation shows to be nearer. */
#include "tests/unit/check.h"
#include "tests/unit/link/plan.h"

enum {
    SIDE = 18,
    LINKS = 2 * SIDE,
    ROUTES = SIDE * SIDE
};

/* A link has about 66.5 flows in simulation, 70.6 in the mean field and 55 by the mesh method. */
static void a_large_busy_star_under_min_takes_the_mean_field(void **state)
{
    (void)state;
    plan one;
    plan_start(&one, FC_SHARING_MIN);
    plan_link(&one, 1, -1);
    plan_elastic(&one, "0", 0, 0.9 / SIDE, 1);
    static fc_link links[LINKS];
    static fc_class classes[ROUTES];
    static fc_traffic traffic[ROUTES];
    static uint32_t routes[ROUTES][2];
    for (size_t l = 0; l < LINKS; l++)
        links[l] = one.links[0];
    for (uint32_t k = 0; k < ROUTES; k++) {
        routes[k][0] = k / SIDE;
        routes[k][1] = SIDE + k % SIDE;
        classes[k] = one.classes[0];
        classes[k].route = routes[k];
        classes[k].route_length = 2;
        traffic[k] = one.traffic[0];
    }
    fc_model model = one.model;
    model.links = links;
    model.link_count = LINKS;
    model.classes = classes;
    model.class_count = ROUTES;
    fc_prediction *got = NULL;
    assert_int_equal(fc_solve(&model, traffic, &(fc_options){0}, &got, &one.error), FC_OK);
    assert_close(got->links[0].flows, 66.5, 0.08);
    fc_prediction_destroy(got);
    plan_end(&one);
}

static void an_alpha_below_one_is_not_solved_as_balanced(void **state)
{
    (void)state;
    plan net;
    plan_start(&net, FC_SHARING_ALPHA_FAIR);
    net.model.alpha = 0.5;
    plan_link(&net, 100, -1);
    plan_link(&net, 40, -1);
    plan_link(&net, 40, -1);
    plan_elastic(&net, "01", 0, 25, 1);
    plan_elastic(&net, "02", 0, 25, 1);
    plan_elastic(&net, "0", 0, 20, 1);
    const fc_class_result *got = plan_solve(&net, NULL);
    assert_string_equal(got[0].method, "mesh");
    assert_non_null(got[0].note);
    plan_end(&net);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_large_busy_star_under_min_takes_the_mean_field),
        cmocka_unit_test(an_alpha_below_one_is_not_solved_as_balanced),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
