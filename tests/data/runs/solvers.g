// One tree in each chanmode, with both methods, and with symmetric compartments.
include parts/library.g
randseed 3
int mode
str cell
create pulsegen /pulse
setfield /pulse level1 5e-10 delay1 1e-3 width1 1
for (mode = 0; mode <= 7; mode = mode + 1)
    cell = "/cell" @ mode
    if (mode < 6)
        readcell parts/tree.p {cell}
    else
        readcell parts/symmetric.p {cell}
    end
    addmsg /pulse {cell}/soma INJECT output
    block {cell}/right ampa
    setfield {cell}/trunk/ampa frequency 200
    poisson /noise{mode} 300 {cell}/right/ampa 2 1e-3
    if (mode > 0)
        addmsg /cell{mode - 1}/soma/spike {cell}/tip/ampa SPIKE
    end
    solve {cell} {mode % 6 + 3 * (mode == 7)} {11 - (mode % 3 == 2)}
    if (mode == 0 || mode == 1 || mode == 6)
        watch {cell}/tip Vm
    else
        watch_in {cell}/solver {cell}/tip Vm
        watch_in {cell}/solver {cell}/soma/pool Ca
    end
end
watch_in /cell4/solver /cell4/soma/Na Ik
setfield /cell3/solver calcmode 0
watch_spikes
reset
reset
step 400
