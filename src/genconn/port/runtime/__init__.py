"""The helpers that a port's code calls as it runs.

A port does not import this package. `genconn.port.support` copies the definitions that it needs
into its ``support.py``, so they are read by its owner, and may change without breaking an older
port.

- `settings` loads ``parameters.py`` and reads the command line;
- `building` gives a new group its values, and finds compartments by name;
- `stimuli` sets variables at given times;
- `random_spikes` draws GENESIS's random inputs, for a port that does without genconn;
- `electrodes` records field potentials and membrane currents;
- `results` records spikes and traces, and saves them.

`parameter_file`, `random_spikes` and `result_files` need no Brian2, so NEURON's ports
have them too.
"""
