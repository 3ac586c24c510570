"""The four units of the array, each as a component of its own, for its tests."""
