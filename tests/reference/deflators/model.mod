// Growth with every kind of trend and deflator. -Dcase chooses what is computed.
@#ifndef case
@#define case = "lasting"
@#endif
parameters alpha beta delta rho;
varexo g n e;
var x infl;
trend_var(growth_factor = exp(x)) A $\mathcal{A}$;
trend_var(growth_factor = 1 + n) N;
trend_var(growth_factor = 1 + g) Z;
log_trend_var(log_growth_factor = 0.03 + e) m;
var(deflator = A^(1/(1 - alpha))*N) y c k;
var(deflator = A(-1)^(1/(1 - alpha))*(1 + infl)) w;
var(deflator = Z) P;
var(log_deflator = m(-1) + log(N)) cash;
var r gap ratio;
predetermined_variables k;

alpha = 0.3; beta = 0.96; delta = 0.1; rho = 0.6;

model;
#head = c/N;
x = rho*x(-1) + (1 - rho)*g + e - 0.1*n;
y = A*k^alpha*N^(1 - alpha);
k(+1) = (1 - delta)*k + y - c;
r = alpha*y/k - delta;
1/head = beta*(1 + r(+1))*N(+1)/c(+1);
w = 0.5*w(-2) + 0.1*y(+2)/N(+2) + 0.2*y/N;
P = P(-1)*(1 + infl);
infl = g + 0.1*(gap - 1);
cash = 0.4*cash(-1) + 0.6*(m + log(N));
gap = y/STEADY_STATE(y);
ratio = c/A^(1/(1 - alpha))/N/STEADY_STATE(c);
end;

@#if case != "unsettled"
steady_state_model;
x = g + (e - 0.1*n)/(1 - rho); infl = g; P = 1.5; gap = 1; ratio = 1;
head_growth = exp(x/(1 - alpha)); growth = head_growth*(1 + n);
r = head_growth/beta - 1;
k = growth*((r + delta)/alpha)^(1/(alpha - 1));
y = (k/growth)^alpha;
c = y - k*(1 - (1 - delta)/growth);
w = y*(0.1*head_growth^2 + 0.2)*head_growth/(1 + infl)/(1 - 0.5/head_growth^2);
cash = (0.2*(0.03 + e) - 0.4*log(1 + n))/0.6;
end;
@#endif

initval;
g = 0.02; n = 0.01; x = 0.025; infl = 0.02; P = 1.5;
k = 2; y = 1.2; c = 0.9; w = 0.7; r = 0.07; gap = 1; ratio = 1; cash = 0;
end;
@#if case != "unsettled"
steady(tolf = 1e-13);
@#endif

@#if case == "responses"
shocks; var e; stderr 0.01; var n; stderr 0.002; end;
stoch_simul(order = 1, irf = 8, nograph, nomoments);
@#else
@#if case == "lasting"
endval; g = 0.01; n = 0; end;
steady(tolf = 1e-13);
@#elseif case == "history"
histval; k(0) = 1.5; w(0) = 0.6; w(-1) = 0.5; x(0) = 0.04; x(-1) = 0.01; P(0) = 2; cash(0) = 0.2;
infl(0) = 0.05; infl(-1) = 0.03; e(0) = 0.01; end;
@#endif
shocks; var e; periods 1:2; values 0.01; var g; periods 3; values 0.03; end;
perfect_foresight_setup(periods = 12);
perfect_foresight_solver(tolf = 1e-12, tolx = 1e-12);
@#endif
