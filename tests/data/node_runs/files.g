// Three nodes write files of every kind, in two trials. Node 0 also gathers the others' values.
paron -parallel -nodes 3 -silent 0
include parts/library.g
delete /output/traces
setclock 1 2e-4
setclock 2 3e-4
int k, node = {mynode}
readcell parts/point.p /library/cell
createmap /library/cell /net 2 1 -delta 1e-4 1e-4 -origin 0 {node * 1e-4}
for (k = 0; k < 2; k = k + 1)
    setfield /net/cell[{k}]/soma inject {(3 + 2 * node + k) * 1e-10}
    addfield /net/cell[{k}]/soma column
    setfield /net/cell[{k}]/soma column {5 - 2 * node - k}
end
create efield /electrode
setfield /electrode scale 0.3 z 1e-4
addmsg /net/cell[]/soma/Na /electrode CURRENT Ik 0.0

create asc_file /output/own
setfield /output/own filename own.{node} float_format %.17g leave_open 1 flush 1
useclock /output/own 1
addmsg /net/cell[]/soma /output/own SAVE Vm
addmsg /net/cell/soma /output/own SAVE inject
addmsg /net/cell/soma/Na /output/own SAVE Ik
addmsg /electrode /output/own SAVE field
create disk_out /output/frames
setfield /output/frames filename frames.{node}
addmsg /net/cell[]/soma /output/frames SAVE Vm
create spikehistory /output/spikes
setfield /output/spikes filename spikes.{node} append 1 ident_toggle 1
addmsg /net/cell[]/soma/spike /output/spikes SPIKESAVE
create event_tofile /events
setfield /events fname events.{node} threshold 0.5
addmsg /net/cell[1]/soma/spike /events INPUT state

// This cell's own fields are renewed only on clock 2.
copy /library/cell /solved
setfield /solved/soma inject {(4 + node) * 1e-10}
addmsg /solved/soma /output/own SAVE Vm
addmsg /solved/soma/K /output/own SAVE Gk

if (node == 0)
    create par_asc_file /output/gathered
    setfield /output/gathered float_format %.17g append 1
    useclock /output/gathered 1
    create par_disk_out /output/gathered_frames
    setfield /output/gathered_frames leave_open 1 flush 1
    create asc_file /output/remote
    setfield /output/remote float_format %.17g append 1
    create spikehistory /output/remote_spikes
    setfield /output/remote_spikes append 1 ident_toggle 1
    addmsg /net/cell[]/soma/spike /output/remote_spikes SPIKESAVE
end
barrier
for (k = 0; k < 3; k = k + 1) // in turn, so that the order of the messages is fixed
    if (k == node)
        raddmsg /net/cell[]/soma /output/gathered@0 SAVE column Vm
        raddmsg /net/cell[]/soma /output/gathered_frames@0 SAVE column Vm
        raddmsg /net/cell/soma/spike /output/remote@0 SAVE state
        raddmsg /net/cell/soma /output/remote@0 SAVE inject
        raddmsg /solved/soma /output/remote@0 SAVE Vm
    end
    barrier
end
if (node == 1)
    raddmsg /net/cell/soma/spike /output/remote_spikes@0 SPIKESAVE
end
barrier
create hsolve /solved/solver
setfield /solved/solver chanmode 4 outclock 2 path "../#[][CLASS=membrane]"
setmethod /solved/solver 11
call /solved/solver SETUP

echo node {node} > log.{node}
reset
step 101
setfield /net/cell/soma inject 1e-9 Vm -0.065
step 150
echo trial ended at {getstat -time} >> log.{node}
call /output/own SAVE
setfield /output/own filename second.{node}
reset
step 120
call /events CLOSE
barrier
paroff
quit
