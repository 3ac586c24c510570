"""For each component: a driver that plays its neighbours, and the scenarios that any model of it must pass.

The bench's monitors check each message. A scenario brings the traffic, and waits for all that is due.
"""
