// Cells 0 and 2 charge up and fire; every kind of output file records them.
create neutral /net
int k
create spikehistory /numbers
create spikehistory /paths
create asc_file /states
create asc_file /voltages
create event_tofile /events
setfield /numbers filename spikehistory.txt initialize 1 leave_open 1
setfield /paths filename spikehistory_paths.txt initialize 1 leave_open 1 ident_toggle 1
setfield /states filename asc_file_states.txt leave_open 1
setfield /voltages filename asc_file_voltages.txt leave_open 1
setfield /events fname event_tofile.txt threshold 0.5
for (k = 0; k < 3; k = k + 1)
    create compartment /net/c[{k}]
    setfield ^ Rm 1 Cm 0.005 Ra 1 inject {(k != 1) * (1 + k)}
    create spikegen /net/c[{k}]/spike
    setfield ^ thresh 0.5 abs_refract 0.004 output_amp 1
    addmsg /net/c[{k}] /net/c[{k}]/spike INPUT Vm
    addmsg /net/c[{k}]/spike /numbers SPIKESAVE
    addmsg /net/c[{k}]/spike /paths SPIKESAVE
    addmsg /net/c[{k}]/spike /states SAVE state
    addmsg /net/c[{k}] /voltages SAVE Vm
end
addmsg /net/c[0]/spike /events INPUT state
call /events OPEN
setclock 0 0.001
reset
step 20
call /events CLOSE
quit
