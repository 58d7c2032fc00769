// Spines, random branches, random sizes and split compartments; and commands that scatter.
float RA = 1, CM = 0.01, RM = 1
floatformat %.9g
create neutral /library
create compartment /library/compartment
create spikegen /library/spike
create synchan /library/ampa
create compartment /library/spine
setfield /library/spine len 1e-6 dia 3e-7 x 1e-6 z -2e-7
randseed 11
readcell parts/grown.p /plain
readcell parts/grown.p /rand -rand 0.2 0.02
readcell parts/grown.p /prand -prand 1e-7 0.05
readcell parts/grown.p /split -split 3
readcell parts/grown.p /lambda -lambdasplit 0.1
randcoord /plain 0.2
setspatialfield /split/#/ampa tau1 3 1 0 0 0 -gaussian 3e-5
setspatialfield /lambda/#/ampa tau1 3 1 0 0 0 -exponential 3e-5
cellsheet /rand /sheet parts/sheet.txt -randomize 0.1 0.2 0 -twirl 40
str part
foreach part ({el /plain/#[],/rand/#[],/prand/#[],/split/#[],/lambda/#[],/sheet/#[]/left})
    echo = {part} {getfield {part} x} {getfield {part} y} {getfield {part} z} \
        {getfield {part} len} {getfield {part} dia} {getmsg {part} -in -source 0}
    if ({exists {part}/ampa})
        echo = {getfield {part}/ampa gmax} {getfield {part}/ampa tau1}
    end
end
echo = {rand 0 1} {randcomp /plain/soma -probability 0.1} {randcomp /plain/soma /plain/left}
addmsg /plain/soma/spike /split/#/ampa SPIKE
volumedelay /plain/soma/spike -radial 0.1
