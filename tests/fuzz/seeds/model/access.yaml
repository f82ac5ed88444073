# A small access provider. Two neighbourhoods reach the Internet through one transit link.
# The arrival rates are those of an ordinary evening. `flowcast solve` uses them; the daemon measures its own.

links:
  - {name: transit, capacity: 1 Gbit/s, streaming_limit: 400 Mbit/s}
  - {name: north, capacity: 700 Mbit/s}
  - {name: south, capacity: 600 Mbit/s}

classes:
  - name: voice
    type: streaming
    route: [transit]
    rate: 64 kbit/s
    arrival_rate: 2
    mean_duration: 3 min
    objective: {blocking: 1%}
    match: {proto: udp, dscp: 46}

  - name: video
    type: streaming
    route: [transit]
    rate: 4 Mbit/s
    arrival_rate: 0.5
    mean_duration: 2 min
    objective: {blocking: 1%}
    match: {proto: udp, dscp: 34}

  - name: web-north
    type: elastic
    route: [transit, north]
    peak_rate: 50 Mbit/s
    arrival_rate: 60
    mean_size: 400 kB
    size_scv: 4
    objective: {delay: 150 ms}
    match: {src_port: [80, 443], dst: 10.1.0.0/16}

  - name: web-south
    type: elastic
    route: [transit, south]
    peak_rate: 50 Mbit/s
    arrival_rate: 45
    mean_size: 400 kB
    size_scv: 4
    objective: {delay: 150 ms}
    match: {src_port: [80, 443], dst: 10.2.0.0/16}

  - name: bulk
    type: elastic
    route: [transit]
    peak_rate: 200 Mbit/s
    arrival_rate: 2
    mean_size: 6 MB
    objective: {throughput: 50 Mbit/s}
    match: {}
