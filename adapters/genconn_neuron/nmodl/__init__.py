"""Writes a model's equations as NMODL, with one mechanism for each kind of channel.

An `EquationSystem` has one set of equations for each mix of channels that a compartment holds.
NEURON wants the channels apart, so these stages take the sets to pieces:

1. `splitting` divides each set into `components`: channels, synapses, calcium pools and devices.
2. `ions` lets pools and channels communicate through NEURON's ions, where that means the same.
3. `library` finds the components that are alike, and gives each kind a name and a file.
4. `continuous` writes a file with a DERIVATIVE block, as a modeller would. `stepwise` writes one
   that takes GENESIS's own steps. Both build on `files`, which lays out the declarations, and on
   `expressions`, `units`, `names` and `tables`.

`rules` writes the plasticity of single synapses, and `exponential_euler` the correction with which
a compartment outside an hsolve steps as in GENESIS.
"""
