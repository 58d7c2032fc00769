// A channel's activation, as it reaches the channel itself, others before and after it, and a file.
include parts.g

create spikegen /regular
setfield ^ thresh -1 abs_refract 4e-4
addmsg /output /regular INPUT x
create neutral /drive
setfield /drive x 40
membrane /c compartment
text_file /a 0

function receiver(kind, name)
    create {kind} /c/{name}
    setfield /c/{name} Ek 0 gmax 2e-9 tau1 5e-4 tau2 1.5e-3
    addmsg /c /c/{name} VOLTAGE Vm
    addmsg /c/{name} /c CHANNEL Gk Ek
    addmsg /c/{name} /a SAVE activation
    addmsg /c/{name} /a SAVE Gk
end

receiver synchan before
receiver synchan doubled
receiver synchan after
receiver facsynchan facilitating
receiver hebbsynchan hebbian
receiver channelC2 old
str each
foreach each (doubled facilitating hebbian)
    wire /regular /c/{each} 0.7 1e-4
    addmsg /c/{each} /c/{each} ACTIVATION activation
end
addmsg /drive /c/doubled ACTIVATION x
foreach each (before after old)
    addmsg /c/doubled /c/{each} ACTIVATION activation
end
addmsg /c/old /c/old ACTIVATION activation

function activations
    foreach each ({el /c/#})
        show {each} activation
    end
end

reset
step 11
activations
reset
activations
step 20
show /c Vm
