"""A scan bound to its setup and its model, in the form that every stage works on."""
