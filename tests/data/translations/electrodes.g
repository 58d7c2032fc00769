// Cells that do not fire, each stepped in another way, with electrodes beside them.
include parts.g
float dt = 5e-6
int trials = 1
setclock 0 {dt}
setclock 1 {4 * dt}
setclock 2 {8 * dt}

create pulsegen /pulse
setfield /pulse level1 1e-10 delay1 1e-3 width1 2e-3 delay2 1
create timetable /times
setfield /times maxtime 1 act_val 1 method 4 fname electrodes_times.dat
call /times TABFILL
create spikegen /input
setfield /input thresh 0.5
addmsg /times /input INPUT activation

function compartment_at(path, kind, x, y)
    membrane {path} {kind}
    setfield {path} x {x} y {y} Ra {8e6 + 4e10 * y}
    potassium {path}
end

function cell(path, kind)
    create neutral {path}
    compartment_at {path}/soma {kind} 0 0
    compartment_at {path}/trunk {kind} 0 1e-4
    compartment_at {path}/left {kind} -5e-5 2e-4
    compartment_at {path}/right {kind} 7e-5 2.5e-4
    join {path}/soma {path}/trunk
    join {path}/trunk {path}/left
    join {path}/trunk {path}/right
    if ({isa symcompartment {path}/soma})
        addmsg {path}/left {path}/right CONNECTCROSS Ra previous_state
        addmsg {path}/right {path}/left CONNECTCROSS Ra previous_state
    end
    synapse {path}/left synchan 0
    nmda {path}/right
    wire /input {path}/left/syn 0.3 1e-4
    wire /input {path}/right/nmda 1 1e-4
    addmsg /pulse {path}/soma INJECT output
    setfield {path}/right inject 2e-11
end

function electrode(path, senders, field)
    create efield {path}
    setfield {path} scale 0.25 x 3e-5 y 4e-5 z 2e-5
    addmsg {senders} {path} CURRENT {field} 0.0
end

function solve(path, mode, computeIm)
    create hsolve {path}/solve
    setfield {path}/solve path {path}/##[][ISA=compartment] chanmode {mode} computeIm {computeIm}
    if ({isa symcompartment {path}/soma})
        setfield {path}/solve path {path}/##[][TYPE=symcompartment]
    end
    setmethod {path}/solve 11
    call {path}/solve SETUP
end

cell /plain compartment
electrode /plain_e /plain/#[TYPE=compartment] Im
cell /symmetric symcompartment
electrode /symmetric_e /symmetric/#[TYPE=symcompartment] Im
electrode /channels_e /plain/left/syn,/plain/right/nmda/block,/plain/#/K Ik
electrode /slow_e /plain/#[TYPE=compartment] Im
useclock /slow_e 2
electrode /voltages_e /plain/#[TYPE=compartment] Vm

create neutral /pair
compartment_at /pair/soma compartment 0 0
membrane /pair/dend compartment
join /pair/soma /pair/dend
addmsg /pulse /pair/soma INJECT output
electrode /pair_e /pair/#[TYPE=compartment] Im

// An amplifier gives an axial current, as in some published models. Its electrode is stepped first.
create efield /amplifier_e
setfield /amplifier_e scale 0.25 z 1e-4
create diffamp /amplifier
setfield /amplifier gain 1e-7 saturation 1
addmsg /plain/soma /amplifier PLUS Vm
addmsg /plain/trunk /amplifier MINUS Vm
addmsg /amplifier /amplifier_e CURRENT output 0.0

cell /mode1 compartment
electrode /mode1_e /mode1/#[TYPE=compartment] Im
electrode /mode1_channels_e /mode1/#/K Ik
solve /mode1 1 1

// Only the soma, which has an INJECT message, gets its Im computed.
cell /mode0 compartment
electrode /mode0_e /mode0/#[TYPE=compartment] Im
solve /mode0 0 0

// Equations cannot follow a second reset of these.
if (trials == 1)
    cell /mode3 compartment
    solve /mode3 3 0

    cell /mode4 compartment
    electrode /mode4_e /mode4/#[TYPE=compartment] Im
    solve /mode4 4 0
    setfield /mode4/solve outclock 1
    create efield2 /solver_e
    setfield /solver_e scale 0.25
    addmsg /mode4/solve /solver_e CURRENT {findsolvefield /mode4/solve /mode4/left/syn Ik} 1e-4
    addmsg /mode4/solve /solver_e CURRENT {findsolvefield /mode4/solve /mode4/right Im} 2e-4
end

reset
step {{round {3e-3 / dt}} + 3}
setfield /plain/right Em -0.06
step {round {3e-3 / dt}}
if (trials > 1)
    reset
    step {round {2e-3 / dt}}
end
