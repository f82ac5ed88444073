// The network of bench_simulator.c in SimGrid: model CM02, no cross traffic, so plain max-min sharing.
//     c++ -O2 -std=c++17 ring.cpp -lsimgrid -o ring
// Each flow is a detached host-to-host transfer, so that SimGrid pays for no actor or mailbox for it.
#include <simgrid/s4u.hpp>

#include <cstdio>
#include <ctime>
#include <random>
#include <string>
#include <vector>

namespace resource = simgrid::kernel::resource;
namespace s4u = simgrid::s4u;

namespace
{

constexpr int LINKS = 8, CLASSES = 16, FLOWS = 400000;
constexpr double CAPACITY_BYTES = 1e8 / 8, MEAN_SIZE_BYTES = 1e6, LOAD = 0.8;

std::vector<s4u::Host *> senders, receivers;
double ended = 0, total_delay_s = 0;

void build_ring()
{
    auto *zone = s4u::create_full_zone("ring");
    std::vector<s4u::Link *> links;
    for (int l = 0; l < LINKS; l++)
        links.push_back(zone->create_link("link" + std::to_string(l), CAPACITY_BYTES)->set_latency(0)->seal());
    for (int k = 0; k < CLASSES; k++) {
        senders.push_back(zone->create_host("from" + std::to_string(k), 1e9)->seal());
        receivers.push_back(zone->create_host("to" + std::to_string(k), 1e9)->seal());
        s4u::LinkInRoute first(links[k % LINKS]), second(links[(k + 1 + k / LINKS) % LINKS]);
        zone->add_route(senders[k]->get_netpoint(), receivers[k]->get_netpoint(), nullptr, nullptr,
                        {first, second}, false);
    }
    zone->seal();
}

void offer_flows()
{
    std::mt19937_64 random(1);
    std::exponential_distribution<double> gap(CLASSES * LOAD * CAPACITY_BYTES / 4 / MEAN_SIZE_BYTES);
    std::exponential_distribution<double> size(1 / MEAN_SIZE_BYTES);
    for (int flow = 0; flow < FLOWS; flow++) {
        s4u::this_actor::sleep_for(gap(random));
        size_t k = random() % CLASSES;
        s4u::Comm::sendto_init(senders[k], receivers[k])->set_payload_size(1 + size(random))->detach();
    }
}

} // namespace

int main(int argc, char **argv)
{
    s4u::Engine engine(&argc, argv);
    xbt_log_control_set("root.thres:critical");
    s4u::Engine::set_config("network/model:CM02");
    s4u::Engine::set_config("network/crosstraffic:0");
    build_ring();
    s4u::Link::on_communication_state_change_cb([](resource::NetworkAction &changed, resource::Action::State) {
        // NetworkAction has no public header; Action is its first and only base.
        const auto &action = reinterpret_cast<const resource::Action &>(changed);
        if (action.get_state() == resource::Action::State::FINISHED) {
            ended++;
            total_delay_s += s4u::Engine::get_clock() - action.get_start_time();
        }
    });
    s4u::Actor::create("arrivals", senders[0], offer_flows);
    std::clock_t start = std::clock();
    engine.run();
    std::printf("simgrid_max_min\t%.0f\tflows/s\n", ended * CLOCKS_PER_SEC / (std::clock() - start));
    std::printf("simgrid_max_min_mean_delay\t%.4f\ts\n", total_delay_s / ended);
}
