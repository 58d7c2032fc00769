"""What a script builds: the element tree, its messages and its synapses. It knows no syntax."""
