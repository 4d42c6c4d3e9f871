// A New Keynesian model whose interest rate meets its lower bound.
var c p i d;
varexo e;
parameters beta phi theta;
beta = 0.99; phi = 100; theta = 6;
model;
1/c = beta*exp(d)*(1 + i)/(c(+1)*(1 + p(+1)));
phi*p*(1 + p) = (theta - 1)*(c^2 - 1) + beta*exp(d)*phi*p(+1)*(1 + p(+1));
i = max(0, 1/beta - 1 + 1.5*p + 0.125*log(c));
d = 0.8*d(-1) + e;
end;
initval; c = 1; i = 1/beta - 1; end;
steady;
shocks; var e; periods 1 12; values 0.012 0.011; end;
perfect_foresight_setup(periods = 200);
perfect_foresight_solver(tolf = 1e-12, tolx = 1e-12);
