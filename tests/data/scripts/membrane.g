// What readcell makes of specific resistances, capacitances and densities.
float RA = 0.7, CM = 0.013, RM = 2, capacity = 0.021
floatformat %.9g
create neutral /library
pushe /library
create compartment compartment
create compartment spine
setfield spine len 1e-6 dia 2e-7
create spikegen spike
create synchan ampa
create tabchannel k
create Ca_concen pool
setfield pool thick 2e-7
create compartment loaded
setfield loaded len 1e-5 dia 1e-6
copy k loaded
copy pool loaded
setfield loaded/k Gbar 3e-10
setfield loaded/pool B 7e12
pope
randseed 5
readcell parts/membrane.p /cell
readcell parts/membrane.p /varied -rand 0.3 0.1
str part
foreach part ({el /cell/#[],/varied/#[]})
    echo = {part} {getfield {part} Rm} {getfield {part} Cm} {getfield {part} Ra} \
        {getfield {part} Em} {getfield {part} initVm}
    if ({exists {part}/k})
        echo = {getfield {part}/k Gbar} {getfield {part}/k surface} {getfield {part}/pool B}
    end
end
addmsg /cell/soma/spike /varied/soma/ampa SPIKE
