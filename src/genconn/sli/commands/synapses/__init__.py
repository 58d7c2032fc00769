"""Commands that make and edit synapses and axons."""
