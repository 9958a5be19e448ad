"""The second level: from the likelihood of every element's σ to lists of faults and their weights.

It knows one value for each element, and nothing of samples.
"""
