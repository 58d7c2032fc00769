// A field that a synapse lacks is an error, and the eleventh error drops the loop that makes them.
include parts.g

membrane /c compartment
synapse /c synchan 0
create randomspike /random
setfield /random rate 900 min_amp 1 max_amp 1 reset 1
int k
for (k = 0; k < 20; k = k + 1)
    addmsg /random /c/syn SPIKE
    setfield /c/syn synapse[{k}].weight 2 synapse[{k}].Aplus 0 synapse[{k}].recovered 1
end
show /c/syn nsynapses
echo = {exists /c/syn synapse[0].recovered} {exists /c/syn synapse[0].weight}
reset
step 50
show /c Vm
