// gen2spk, on several traces with ripples, and with its options.
include parts.g

membrane /c compartment
sodium /c
potassium /c
synapse /c synchan 900
create asc_file /a
setfield ^ filename vm.dat append 1 leave_open 1 flush 1
addmsg /c /a SAVE Vm
call /a OUT_OPEN
call /a OUT_WRITE "a heading"
float current
foreach current (0 0.3 0.9)
    call /a OUT_WRITE "/newplot"
    call /a OUT_WRITE "/plotname" {current}
    call /a OUT_WRITE "/color red"
    setfield /c inject {current * 1e-9}
    reset
    step 800
end
gen2spk vm.dat 0.002 0.03 0.04 -stepsize 5e-5 -maxaccuracy

function print_table
    openfile vm.dat.spk.sim r
    while (!{eof vm.dat.spk.sim})
        echo = {readfile vm.dat.spk.sim -linemode}
    end
    closefile vm.dat.spk.sim
end

print_table
gen2spk absent.dat 0 1 1
gen2spk vm.dat 0 0.08 0.08
