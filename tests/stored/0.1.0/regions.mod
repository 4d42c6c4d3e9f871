// Written by dsgegen 0.1.0.
// regions: Brock and Mirman's economy in each region, which saves alpha*beta of output on any path

var
  c_north ${c}_{north}$ (long_name = 'Consumption [north]')
  c_south ${c}_{south}$ (long_name = 'Consumption [south]')
  k_north ${k}_{north}$ (long_name = 'Capital at the end of the period [north]')
  k_south ${k}_{south}$ (long_name = 'Capital at the end of the period [south]')
  y_north ${y}_{north}$ (long_name = 'Output [north]')
  y_south ${y}_{south}$ (long_name = 'Output [south]')
  world (long_name = 'World output')
  U_north ${U}_{north}$
  U_south ${U}_{south}$
;

varexo
  A_north ${A}_{north}$
  A_south ${A}_{south}$
;

parameters
  alpha_north ${\alpha}_{north}$ (long_name = 'Capital share [north]')
  alpha_south ${\alpha}_{south}$ (long_name = 'Capital share [south]')
  beta
;

alpha_north = 0.3;
alpha_south = 0.4;
beta = 0.9500000000000002; // chosen to meet a target

model;
  [name = 'planner’s objective[north]']
  U_north = log(c_north) + beta*U_north(+1);
  [name = 'planner’s objective[south]']
  U_south = log(c_south) + beta*U_south(+1);

  [name = 'planner’s constraint 1[north]']
  k_north = y_north - c_north;
  [name = 'planner’s constraint 1[south]']
  k_south = y_south - c_south;

  [name = 'planner’s constraint 2[north]']
  y_north = A_north*k_north(-1)^alpha_north;
  [name = 'planner’s constraint 2[south]']
  y_south = A_south*k_south(-1)^alpha_south;

  [name = 'planner’s k[north]']
  beta*A_north(+1)*alpha_north*k_north^(alpha_north - 1)/c_north(+1) = 1/c_north;
  [name = 'planner’s k[south]']
  beta*A_south(+1)*alpha_south*k_south^(alpha_south - 1)/c_south(+1) = 1/c_south;

  [name = 'total']
  world = y_north + y_south;
end;

shocks;
  var A_north; stderr 0.01;
  var A_south; stderr 0.01;
  corr A_north, A_south = 0.5;
end;

initval;
  c_north = 0.417511194677855;
  c_south = 0.3252725546378639;
  k_north = 0.16642054613033383;
  k_south = 0.19936059800385222;
  y_north = 0.5839317408081889;
  y_south = 0.5246331526417162;
  world = 1.108564893449905;
  U_north = -17.468878429021512;
  U_south = -22.4618363690166;
  A_north = 1;
  A_south = 1;
end;
steady(tolf = 1e-10);

// Choose what to compute, as in: dynare FILE -Dscenario=1
// 1: boom
// 0: the first-order solution
@#ifndef scenario
@#define scenario = 1
@#endif

@#if scenario == 1
// boom
endval;
  c_north = 0.423488397021524;
  c_south = 0.32527255463786386;
  k_north = 0.16880306734424388;
  k_south = 0.19936059800385217;
  y_north = 0.592291464365768;
  y_south = 0.5246331526417161;
  world = 1.116924617007484;
  U_north = -17.184583261787697;
  U_south = -22.461836369016105;
  A_north = 1.01;
  A_south = 1;
end;
steady(tolf = 1e-10);

shocks;
  var A_north;
  periods 1:4;
  values 1.05;
end;

perfect_foresight_setup(periods = 40);
perfect_foresight_solver(tolf = 2e-08);

@#elseif scenario == 0
stoch_simul(order = 1, irf = 40, nograph);

@#else
@#error "There is no scenario of that number."
@#endif
