# Dynamic scheduling off: segments leave the window in k order.
extends: default
controller:
  k_order: fixed
