// The model of benchmarks/models/input_output.yaml.
@#define N = 50

var C F w
@#for i in 1:N
    y_@{i} k_@{i} l_@{i} M_@{i} p_@{i} PM_@{i} inv_@{i} q_@{i} z_@{i}
@#endfor
;
varexo
@#for i in 1:N
    e_@{i}
@#endfor
;
parameters alpha gamma epsilon beta delta phi rho
@#for i in 1:N
    links_@{i}
@#endfor
;
alpha = 0.2; gamma = 0.45; epsilon = 0.6; beta = 0.96; delta = 0.1; phi = 2; rho = 0.8;
@#for i in 1:N
links_@{i} = @{sum([1/(1+max(i-j,j-i)) for j in 1:N])};
@#endfor

model;
@#for i in 1:N
y_@{i} = 3*exp(z_@{i})*k_@{i}(-1)^alpha*l_@{i}^(1-alpha-gamma)*M_@{i}^gamma;
w*l_@{i} = (1-alpha-gamma)*p_@{i}*y_@{i};
PM_@{i}*M_@{i} = gamma*p_@{i}*y_@{i};
PM_@{i}^(1-epsilon)*links_@{i} = 0
@#for j in 1:N
    +p_@{j}^(1-epsilon)/@{1+max(i-j,j-i)}
@#endfor
;
y_@{i} = F/(@{N}*p_@{i})
@#for j in 1:N
    +(PM_@{j}/p_@{i})^epsilon*M_@{j}/links_@{j}/@{1+max(i-j,j-i)}
@#endfor
;
k_@{i} = (1-delta)*k_@{i}(-1)+inv_@{i};
q_@{i} = 1+phi*(inv_@{i}/k_@{i}(-1)-delta);
q_@{i} = beta*C/C(+1)*(alpha*p_@{i}(+1)*y_@{i}(+1)/k_@{i}+(1-delta)*q_@{i}(+1));
z_@{i} = rho*z_@{i}(-1)+e_@{i};
@#endfor
F = C
@#for i in 1:N
    +inv_@{i}
@#endfor
;
0 = 0
@#for i in 1:N
    +log(p_@{i})
@#endfor
;
@{N}/10 = 0
@#for i in 1:N
    +l_@{i}
@#endfor
;
end;

initval;
C = 28; F = 38; w = 5;
@#for i in 1:N
y_@{i} = 1.4; k_@{i} = 2; l_@{i} = 0.1; M_@{i} = 0.6; p_@{i} = 1; PM_@{i} = 1; inv_@{i} = 0.2; q_@{i} = 1;
@#endfor
end;
steady(maxit = 500, tolf = 1e-12);

shocks;
@#for i in 1:10
var e_@{i}; periods 1; values -0.2;
@#endfor
end;

perfect_foresight_setup(periods = 200);
perfect_foresight_solver(tolf = 1e-8);
