# After Aksoy, Basso, Smith and Grasl (2019), AEJ: Macroeconomics 11(1). The parameter values are
# from Suyong Yang's public repository JMP_Codes. Quantities are shares of gross output, growth
# rates are gross, and a period is a year. The descriptions are model-labelled, from the equations.
name: olg_pension
description: Life-cycle growth model with innovation, pensions and health spending

parameters:
  gamma: {value: 0.9, tex: \gamma, description: Probability that a retiree survives}
  ZETAYSS: {value: 0.7, tex: '\bar{\zeta}^y', description: Initial young per worker}
  ZETARSS: {value: 0.22727272727272751, tex: '\bar{\zeta}^r', description: Initial retirees per worker}
  SHINNOVW: {value: 0.01, tex: s_I, description: Share of innovation profits paid to workers}
  YINNOVSH: {value: 0.006659196531898093, tex: \eta_y, description: Weight of new workers in the stock of innovators}
  ETAR: {value: 0.4, tex: \eta_r, description: Replacement rate}
  DELTAHE: {value: 0.1, tex: \delta_h, description: Health spending per share of retirees}
  NP: {value: 25.0, tex: N_p, description: Years over which earnings are averaged}
  FERTSS: {value: 0.06000000000000005, tex: '\bar{f}', description: Calibration value kept from the source}
  RHOYW: {value: 0.3395626881856961, tex: '\rho_{yw}', description: Elasticity of invention to the stock of innovators}
  LAMY: {value: 0.047619047619047616, tex: \lambda^y, description: Rate at which innovators stop innovating}
  PSISS: {value: 0.6029273914090816, tex: '\bar{\Psi}', description: Reference level of the scaling factor}
  GSS: {value: 1.0578181818181818, tex: '\bar{g}', description: Calibration value kept from the source}
  PERS: {value: 0.9, tex: \rho_s, description: Calibration value kept from the source}
  RATIODEL: {value: 0.3333333333333333, tex: \epsilon_\delta, description: Elasticity of marginal depreciation}
  OMEGAR: {value: 0.975, tex: \omega^r, description: Probability that a worker does not retire}
  RHOU: {value: -3.0, tex: \rho_U, description: Curvature of intertemporal preferences}
  BBETA: {value: 0.96, tex: \beta, description: Discount factor}
  ALPHA: {value: 0.3333333333333333, tex: \alpha, description: Capital share of value added}
  GAMMAI: {value: 0.5, tex: \gamma_I, description: Share of intermediate goods}
  VARNU: {value: 1.6666666666666667, tex: \vartheta, description: Markup on intermediate goods}
  BMEGA: {value: 0.15077950049114597, tex: \Omega, description: Operating cost of a firm}
  CHI: {value: 297.72131576604517, tex: \chi, description: Productivity of research}
  RHO: {value: 0.9, tex: \rho, description: Elasticity of invention to research spending}
  PHI: {value: 0.85, tex: \phi, description: Probability that a technology survives}
  ELASMU: {value: -1.0, tex: \epsilon_\mu, description: Elasticity of the markup to the number of firms}
  ELASLAM: {value: 0.9670156706888315, tex: \epsilon_\lambda, description: Elasticity of adoption to spending on it}
  DELPRIMESS: {value: 0.394139915206576, tex: '\bar{\delta}^\prime', description: Reference marginal depreciation}
  DELSS: {value: 0.08, tex: '\bar{\delta}', description: Reference depreciation rate}
  MUSS: {value: 1.1, tex: '\bar{\mu}', description: Reference markup}
  LAMSS: {value: 0.1, tex: '\bar{\lambda}', description: Reference probability of adoption}
  USS: {value: 0.8, tex: '\bar{u}', description: Reference utilisation}
  VARPISS: {value: 0.13176317512220503, tex: '\bar{\varpi}', description: Reference spending on adoption}
  ZASS: {value: 3.260400754737453, tex: '\bar{z}^a', description: Reference ratio of invented to adopted technologies}
  KSS: {value: 0.5083076970574667, tex: '\bar{k}', description: Calibration value kept from the source}
  NSS: {value: 1.01, tex: '\bar{n}', description: Initial gross population growth}
  RHOE: {value: 0.9, tex: \rho_E, description: Skill that new workers inherit}
  CHIE: {value: 1652.7762819588866, tex: \chi_E, description: Productivity of education}

variables:
  OMEGAY: {tex: \omega^y, description: Probability that the young stay dependent}
  r: {tex: R, description: Gross interest rate}
  rk: {tex: r^k, description: Net return on capital}
  w: Wage bill
  b: Loans to innovators
  y: Value added
  varpi: {tex: \varpi, description: Spending on adoption}
  s: Spending on research
  inv: {tex: i, description: Investment}
  invG: {tex: g^i, description: Growth of investment}
  c: Consumption
  cw: {tex: c^w, description: Consumption of workers}
  cr: {tex: c^r, description: Consumption of retirees}
  tauw: {tex: \tau^w, description: Taxes on workers}
  N: Number of firms
  stoyw: {tex: '\Gamma^{yw}', description: Stock of innovators}
  PiF: {tex: \Pi^F, description: Profits of intermediaries}
  Tw: {tex: T^w, description: Present value of workers' taxes}
  hw: {tex: h^w, description: Human wealth of workers}
  Dr: {tex: D^r, description: Present value of retirees' dividends}
  Dw: {tex: D^w, description: Present value of workers' dividends}
  ep: {tex: \varepsilon, description: Retirees' propensity to consume over workers'}
  varsig: {tex: \varsigma, description: Workers' propensity to consume}
  zetar: {tex: \zeta^r, description: Retirees per worker}
  # The equations have other steady states, the nearest at 0.614. The bounds select the one at 0.7.
  zetay: {tex: \zeta^y, description: Young per worker, min: 0.65, max: 3}
  gw: {tex: g^w, description: Growth of the workforce}
  g: Growth of output
  gE: {tex: g^E, description: Growth of skills}
  iy: {tex: i^y, description: Education spending over wages}
  gpc: {tex: 'g^{pc}', description: Growth per head}
  zz: {tex: '\mathcal{Z}', description: Discount adjustment for retirement risk}
  far: {tex: f^r, description: Assets of retirees}
  faw: {tex: f^w, description: Assets of workers}
  dr: {tex: d^r, description: Dividends to retirees}
  dw: {tex: d^w, description: Dividends to workers}
  mu: {tex: \mu, description: Markup}
  k: Capital
  u: Utilisation
  del: {tex: \delta, description: Depreciation rate}
  delprime: {tex: \delta^\prime, description: Marginal depreciation}
  gM: {tex: g^M, description: Growth of intermediate goods}
  v: Value of adopted technology
  j: Value of unadopted technology
  lam: {tex: \lambda, description: Probability of adoption}
  gA: {tex: g^A, description: Growth of adopted technology}
  za: {tex: z^a, description: Invented over adopted technologies}
  PiA: {tex: \Pi^A, description: Profits of adopters}
  PiRD: {tex: '\Pi^{RD}', description: Profits of inventors}
  fa: {tex: f, description: Financial assets}
  n: Growth of the young population
  gn: {tex: g^n, description: Population growth}
  gy: {tex: g^y, description: Growth of value added}
  fert: {tex: f^n, description: Fertility}
  psi: {tex: \Psi, description: Scaling factor for costs}
  tauwE: {tex: \tau^E, description: Taxes for education}
  tauwA: {tex: \tau^A, description: Taxes for pensions and health}
  ay: {tex: a, description: Earnings that count towards a pension}
  tpe: {tex: p, description: Pensions paid}
  Pe: {tex: P, description: Present value of pensions}
  he: {tex: h^e, description: Health spending}

exogenous:
  delall: {std: 1, tex: \epsilon, description: Growth of the wage share in per cent}

equations:
  # Households
  - human_wealth: hw = w + OMEGAR/(r*zz)*g(+1)/gw*hw(+1)
  - tax_liability: Tw = tauw + OMEGAR/(r*zz)*g(+1)/gw*Tw(+1)
  - retiree_dividend_value: Dr = dr + g(+1)*Dr(+1)*gamma*zetar(-1)/(gw*r*zetar)
  - worker_dividend_value: Dw = dw + OMEGAR/(r*zz)*g(+1)/gw*Dw(+1) + (1 - OMEGAR)
      *ep(+1)^((RHOU - 1)/RHOU)/(r*zz)*g(+1)/(gw*zetar)*(Dr(+1) + Pe(+1))
  - worker_consumption: cw = varsig*(Dw + hw + r(-1)*faw(-1)/g - Tw)
  - retiree_consumption: cr = varsig*ep*(Pe + Dr + r(-1)*far(-1)/g)
  - retiree_euler: 1 - varsig*ep = gamma*(r*BBETA)^(1/(1 - RHOU))/r*varsig*ep/(ep(+1)*varsig(+1))
  - worker_euler: 1 - varsig = (zz*r*BBETA)^(1/(1 - RHOU))/(r*zz)*varsig/varsig(+1)
  - retirement_risk: zz = OMEGAR + (1 - OMEGAR)*ep(+1)^((RHOU - 1)/RHOU)

  # Pensions, health and taxes
  - pension_base: ay = 1/NP*w(-1)*(1 - OMEGAR) + (1 - 1/NP)*ay(-1)*gw(-2)/g
  - pensions: tpe = ay*ETAR + gamma*gE(-1)/g*tpe(-1)
  - pension_wealth: Pe = tpe + zetar(-1)*g(+1)*gamma*Pe(+1)/(gw*r*zetar)
  - health: he = DELTAHE*zetar(-1)/(1 + zetar(-1) + zetay(-1))
  - tauwA = tpe + he
  - tauwE = w*iy
  - taxes: tauw = tauwA + tauwE

  # Population and education
  - workforce: gw = OMEGAR + (1 - OMEGAY)*zetay(-1)
  - young: n = gw*zetay/zetay(-1)
  - retirees: gw*zetar = 1 - OMEGAR + gamma*zetar(-1)
  - population: gn = (gw*zetar + gw + zetay(-1)*n)*(1 + zetar(-1) + zetay(-1))^(-1)
  - skills: gE = (OMEGAR + (1 - OMEGAY)*zetay(-1)*(RHOE + CHIE/2*iy^2))/gw
  - education: varsig^(-1/RHOU) = g(+1)*iy*CHIE*zetay(-1)*(1 - OMEGAY)*BBETA*varsig(+1)^(-1/RHOU)*w(+1)/(w*gw)
  - fertility: fert = n - OMEGAY
  - education_rule: tauwE(+1)/tauwE = w(+1)/w
  - wage_growth: w(+1)/w = 1 + 0.01*delall

  # Production
  - labour_demand: (1 - ALPHA)*(1 - GAMMAI) = w*mu
  - capital_demand: ALPHA*(1 - GAMMAI) = mu*(rk + del)*k(-1)/g
  - utilisation: ALPHA*(1 - GAMMAI) = k(-1)/g*mu*delprime*u
  - intermediate_goods: g = mu/mu(-1)*gM*gA(-1)^(1 - VARNU)
  - production: g = gM^GAMMAI*(gE(-1)*gw(-1))^((1 - ALPHA)*(1 - GAMMAI))
      *N^(mu - 1)/N(-1)^(mu(-1) - 1)*(k(-1)*u*g(-1)/(u(-1)*k(-2)))^(ALPHA*(1 - GAMMAI))
  - free_entry: (mu - 1)/mu*N^(-mu) = BMEGA*v
  - markup: mu = MUSS*(1 + ELASMU*(N - 1))
  - depreciation: del = DELSS + delprime*(u - USS)
  - delprime = DELPRIMESS + (u - USS)*DELPRIMESS*RATIODEL/USS
  - invG = g*inv/inv(-1)

  # Invention and adoption
  - invention: gA*za/za(-1) = stoyw^RHOYW*CHI*(s/psi)^RHO + PHI
  - innovators: stoyw = zetay(-1)*(1 - OMEGAY)*YINNOVSH/(zetar(-1) + 1 + zetay(-1)) + OMEGAR
      *(1 - LAMY)/gn(-1)*stoyw(-1)
  - adoption: gA = PHI + PHI*lam*(za(-1) - 1)
  - research: s = PHI*g(+1)/r*j(+1)*(1 - za(-1)*PHI/(gA*za))
  - adopted_value: v = GAMMAI*(1 - 1/VARNU)/mu + g(+1)/gA*PHI/r*v(+1)
  - adoption_effort: varpi = PHI/r*g(+1)/gA*za(-1)*lam*ELASLAM*(v(+1) - j(+1)/za)
  - unadopted_value: j = PHI/r*za(-1)*g(+1)/gA*(lam*v(+1) + j(+1)*(1 - lam)/za) - varpi
  - adoption_rate: lam = LAMSS
      *(1 + ELASLAM*((varpi - VARPISS)/VARPISS - (za(-1) - ZASS)/ZASS - (psi - PSISS)/PSISS))
  - adopter_profits: PiA = GAMMAI*(1 - 1/VARNU)/mu - PHI*j*(1 - PHI*za(-2)/(gA(-1)*za(-1))) - r(-1)
      *varpi(-1)*(1 - 1/za(-2))/g
  - inventor_profits: PiRD = PHI*j*(1 - PHI*za(-2)/(gA(-1)*za(-1))) - r(-1)*s(-1)/g
  - psi = v

  # Finance and markets
  - arbitrage: r = 1 + rk(+1)
  - dr = far(-1)*PiF/fa(-1)
  - dw = faw(-1)*PiF/fa(-1) + SHINNOVW*(PiA + PiRD)
  - loans: b = s + varpi*(1 - 1/za(-1))
  - intermediary_profits: PiF = k(-1)/g*(1 + rk) + r(-1)*b(-1)/g - r(-1)*fa(-1)/g - k - b + fa
      + (PiA + PiRD)*(1 - SHINNOVW)
  - capital: k = k(-1)/g*(1 - del) + inv
  - value_added: y = 1 - GAMMAI/(mu*VARNU) - psi*N*BMEGA
  - resources: y = he + tauwE + varpi*(1 - 1/za(-1)) + s + inv + c
  - c = cw + cr
  - asset_market: fa = b + k
  - retiree_assets: far = tpe + dr + r(-1)*far(-1)/g - cr + (1 - OMEGAR)
      *(dw + w + r(-1)*faw(-1)/g - cw - tauw)
  - fa = far + faw
  - gpc = g(-1)*(y/y(-1))/gn(-1)
  - gy = g*y/y(-1)

# w and tauwE are unit roots, so their values here fix the initial steady state.
guess:
  OMEGAY: 0.95
  r: 1.235
  rk: 0.2353
  w: 0.303030310185776
  b: 0.09335
  y: 0.6364
  varpi: 0.1318
  s: 0.002
  inv: 0.06622
  invG: 1.058
  c: 0.4598
  cw: 0.4055
  cr: 0.05427
  tauw: 0.02703
  N: 1
  stoyw: 0.0015
  PiF: 0.07208
  Tw: 0.145
  hw: 1.626
  Dr: 0.05562
  Dw: 0.399
  ep: 1.45
  varsig: 0.1653
  zetar: 0.2273
  zetay: 0.7
  gw: 1.01
  g: 1.058
  gE: 1.005
  iy: 0.01719
  gpc: 1.047
  zz: 1.016
  far: 0.11
  faw: 0.4917
  dr: 0.01318
  dw: 0.05963
  mu: 1.1
  k: 0.5083
  u: 0.8
  del: 0.08
  delprime: 0.3941
  gM: 1.087
  v: 0.6029
  j: 0.0149
  lam: 0.1
  gA: 1.042
  za: 3.26
  PiA: 0.07281
  PiRD: 0
  fa: 0.6017
  n: 1.01
  gn: 1.01
  gy: 1.058
  fert: 0.06
  psi: 0.6029
  tauwE: 0.00521010639089255
  tauwA: 0.02182
  ay: 0.003634
  tpe: 0.01003
  Pe: 0.04232
  he: 0.01179

scenarios:
  wage_growth:
    description: The wage share grows by 0.01 per cent between periods 1 and 2
    periods: 300
    paths:
      delall: {1: 0.01}

report:
  variables: r g gpc c inv s w gA gn tpe he tauw
  hp: 100
  periods: 100
