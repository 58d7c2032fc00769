"""Commands that build cells from cell parameter (.p) files, and work out their passive properties.

``readcell`` takes a file and the prototypes in /library, and leaves a tree of compartments with
their channels and messages. Start with `cell_files`, which interprets the lines that `cell_lines`
yields. It calls on `compartments` and `channels` to make the elements, and on `cell_growth` for
spines and random branches.
"""
