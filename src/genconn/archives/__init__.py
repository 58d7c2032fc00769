"""A model as it is downloaded: a folder or a .zip of scripts, cell files, data and a README.

This package unpacks and reads files, and runs none of them. `genconn.cli.launching` puts it to use.

    unpacking      unpacks a .zip or a tar file into a folder, within limits
    contents       lists the files, and finds them by name
    relocation     tells a running script where its files are now
    outlines       reads from one script its includes, its first comment and what it does
    readmes        reads from the READMEs how their author started GENESIS
    environment    finds values for the environment variables that a script reads
    neurokit       starts a model that is meant for Neurokit
    main_scripts   ranks the scripts that could be the main one; read this first
"""
