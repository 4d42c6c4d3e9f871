// Brock and Mirman's model, in each of some regions.
@#define regions = ["n", "s"]
@#define scale(i) = 1 + i/10
@#for r in regions
var c_@{r} $c$ (long_name = 'Consumption') k_@{r};
@#endfor
var gap;
varexo A e;
parameters alpha beta;
shares = [0.3, 0.36; 1 2];
alpha = shares(1, 2);
for i = 1:2
    if i > 1 && alpha < 1, rate = 0.02*sum(shares(i, :)); end
end
set_param_value('beta', 1/(1 + rate));

model;
@#for i in 1:length(regions)
@#define r = regions[i]
# y_@{r} = @{scale(i)}*A*exp(e)*k_@{r}(-1)^alpha;
[name = 'resources @{r}'] c_@{r} + k_@{r} = y_@{r};
1/c_@{r} = beta/c_@{r}(+1)*alpha*@{scale(i)}*A(+1)*exp(e(+1))*k_@{r}^(alpha - 1);
@#endfor
gap = diff(c_n) + c_s - STEADY_STATE(c_s); /* only reported */
end;

initval; A = 1; c_n = 0.4; c_s = c_n; k_n = 0.2; k_s = 0.2; end;
steady(maxit = 50);
check;
shocks; var e; stderr 0.01; end;
stoch_simul(order = 1, irf = 5, nograph) c_n;
endval; A = 1.1; end;
steady;
v = 0.01*(1:2)';
shocks; var e; periods 1 3:4; values 0.1 (v); end;
perfect_foresight_setup(periods = 30);
perfect_foresight_solver;
