# Every sector buys from every other. The input weights are invented: they fall with distance.
name: input_output
description: Sectors with their own capital, tied by input-output links

parameters:
  SECTORS: 50
  alpha: 0.2                    # capital share
  gamma: 0.45                   # share of materials
  epsilon: 0.6                  # elasticity of substitution between materials
  beta: 0.96
  delta: 0.1
  phi: 2                        # cost of adjusting capital
  rho: 0.8
  link[i in sector, j in sector]: 1/(1 + abs(i - j))
  links[i in sector]: sum(link[i,j] for j in sector)
  omega[i in sector, j in sector]: link[i,j]/links[i]

sets:
  sector: 1..SECTORS

variables: C F w y[sector] k[sector] l[sector] M[sector] p[sector] PM[sector] inv[sector] q[sector] z[sector]

exogenous: e[sector]

equations:
  - for i in sector:
      - production: y[i] = 3*exp(z[i])*k[i](-1)^alpha*l[i]^(1 - alpha - gamma)*M[i]^gamma
      - labour_demand: w*l[i] = (1 - alpha - gamma)*p[i]*y[i]
      - materials: PM[i]*M[i] = gamma*p[i]*y[i]
      - materials_price: PM[i]^(1 - epsilon) = sum(omega[i,j]*p[j]^(1 - epsilon) for j in sector)
      - goods: y[i] = sum(omega[j,i]*(PM[j]/p[i])^epsilon*M[j] for j in sector) + F/(SECTORS*p[i])
      - capital: k[i] = (1 - delta)*k[i](-1) + inv[i]
      - price_of_capital: q[i] = 1 + phi*(inv[i]/k[i](-1) - delta)
      - euler: q[i] = beta*C/C(+1)*(alpha*p[i](+1)*y[i](+1)/k[i] + (1 - delta)*q[i](+1))
      - productivity: z[i] = rho*z[i](-1) + e[i]
  - final_good: F = C + sum(inv[i] for i in sector)
  - numeraire: 0 = sum(log(p[i]) for i in sector)
  - labour_market: sum(l[i] for i in sector) = SECTORS/10

guess: {C: 28, F: 38, w: 5, y: 1.4, k: 2, l: 0.1, M: 0.6, p: 1, PM: 1, inv: 0.2, q: 1, z: 0}

scenarios:
  disruption:
    description: Productivity falls by a fifth in the first ten sectors
    periods: 200
    paths:
      e[1..10]: {1: -0.2}
