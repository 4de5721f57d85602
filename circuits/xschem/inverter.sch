G {}
V {}
S {}
E {}
T {An inverter at 4 K} 20 -500 0 0 0.5 0.5 {}
N 200 -340 220 -340 {}
N 200 -340 200 -280 {}
N 200 -280 200 -220 {}
N 200 -220 220 -220 {}
N 260 -310 260 -280 {}
N 260 -280 260 -250 {}
N 260 -340 275 -340 {}
N 275 -385 275 -340 {}
N 260 -385 275 -385 {}
N 260 -385 260 -370 {}
N 260 -400 260 -385 {}
N 260 -220 275 -220 {}
N 275 -220 275 -175 {}
N 260 -175 275 -175 {}
N 260 -190 260 -175 {}
N 260 -175 260 -160 {}
N 60 -280 60 -220 {}
N 60 -280 200 -280 {}
N 260 -280 400 -280 {}
C {devices/vsource.sym} 60 -370 0 0 {name=vdd value=$vdd}
C {devices/vdd.sym} 60 -400 0 0 {name=l1 lab=vdd}
C {devices/gnd.sym} 60 -340 0 0 {name=l2 lab=0}
C {${pmos}.sym} 240 -340 0 0 {name=xp1 w=$wp l=$l m=1}
C {${nmos}.sym} 240 -220 0 0 {name=xn1 w=$wn l=$l m=1}
C {devices/vdd.sym} 260 -400 0 0 {name=l3 lab=vdd}
C {devices/gnd.sym} 260 -160 0 0 {name=l4 lab=0}
C {devices/vsource.sym} 60 -190 0 0 {name=vin value=0}
C {devices/gnd.sym} 60 -160 0 0 {name=l5 lab=0}
C {devices/lab_wire.sym} 150 -280 0 0 {name=l6 lab=in}
C {devices/lab_pin.sym} 400 -280 0 1 {name=l7 lab=out}
C {devices/netlist.sym} 500 -380 0 0 {name=s1 value=".include models.lib
.temp -269.15
.options gmin=1e-18
.dc vin 0 $vdd 1m
.meas dc trip when v(out)=v(in)
.print dc v(out)"}
