# Our own design, after preprocessing on the host.
version: 1
tiling:
  choose_direction: true
  group_rows: true
  order_columns: true
  spread_rows: true
  choose_caps: true
  least_gain: 0
