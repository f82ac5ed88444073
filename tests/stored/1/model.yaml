links:
  - {name: uplink, capacity: 1 Gbit/s, streaming_limit: 400 Mbit/s}
classes:
  - {name: web, type: elastic, route: [uplink], peak_rate: 50 Mbit/s, objective: {delay: 170 ms}}
  - {name: video, type: streaming, route: [uplink], rate: 5 Mbit/s, objective: {blocking: 1%}}
