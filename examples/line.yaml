# Two links in a row: one class crosses both, and each has a class of its own.
sharing: proportional
links:
  - {name: west, capacity: 100 Mbit/s}
  - {name: east, capacity: 100 Mbit/s}
classes:
  - {name: through, type: elastic, route: [west, east], arrival_rate: 6, mean_size: 1 MB}
  - {name: west-only, type: elastic, route: [west], arrival_rate: 6, mean_size: 1 MB}
  - {name: east-only, type: elastic, route: [east], arrival_rate: 3, mean_size: 2 MB}
