"""The first level: from samples to a Gaussian likelihood of every element's σ.

It knows operators, magnitudes, noise and sizes. Of faults it knows only where to linearise.
"""
