// 60 cohorts that may not borrow, at a given interest rate, through a slump in wages.
var
@#for a in 1:60
c_@{a} s_@{a}
@#endfor
;
varexo w;
parameters beta R;
beta = 0.98; R = 1.03;
model;
c_1 + s_1 = w*0.52;
@#for a in 2:60
c_@{a} + s_@{a} = R*s_@{a-1}(-1) + w*(0.5 + 0.02*@{a})*(@{a} <= 45) + 0.6*(@{a} > 45);
@#endfor
@#for a in 1:59
min(s_@{a}, c_@{a+1}(+1) - sqrt(beta*R)*c_@{a}) = 0;
@#endfor
s_60 = 0;
end;
initval;
w = 1;
@#for a in 1:60
c_@{a} = 1;
@#endfor
end;
steady(maxit = 500, tolf = 1e-13);
shocks; var w; periods 1:3 10:15; values 1.2 0.7; end;
perfect_foresight_setup(periods = 120);
perfect_foresight_solver(tolf = 1e-12, tolx = 1e-12, maxit = 200);
