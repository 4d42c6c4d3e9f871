# After Aksoy, Basso, Smith and Grasl (2019), AEJ: Macroeconomics 11(1). The parameter values are
# from Suyong Yang's public repository JMP_Codes. Quantities are shares of gross output, growth
# rates are gross, and a period is a year. The descriptions are model-labelled, from the equations.
name: olg_demography
description: Life-cycle growth model with innovation, driven by a 30-year demographic projection

parameters:
  SHINNOVW: {value: 0.01, tex: s_I, description: Share of innovation profits paid to workers}
  YINNOVSH: {value: 0.05999795032557131, tex: \eta_y, description: Weight of new workers in the stock of innovators}
  OMEGAR: {value: 0.975, tex: \omega^r, description: Probability that a worker does not retire}
  ZETAYSS: {value: 0.7, tex: '\bar{\zeta}^y', description: Initial young per worker}
  ZETARSS: {value: 0.22727272727272751, tex: '\bar{\zeta}^r', description: Initial retirees per worker}
  REPLACSS: {value: 0.7560000000000007, tex: '\bar{\varrho}', description: Calibration value kept from the source}
  RHOYW: {value: 0.5118687650447933, tex: '\rho_{yw}', description: Elasticity of invention to the stock of innovators}
  LAMY: {value: 0.04884004884004885, tex: \lambda^y, description: Rate at which innovators stop innovating}
  PSISS: {value: 0.7077782049599466, tex: '\bar{\Psi}', description: Reference level of the scaling factor}
  GSS: {value: 1.0462545454545455, tex: '\bar{g}', description: Calibration value kept from the source}
  PERS: {value: 0.9, tex: \rho_s, description: Calibration value kept from the source}
  RATIODEL: {value: 0.3333333333333333, tex: \epsilon_\delta, description: Elasticity of marginal depreciation}
  OMEGAYSS: {value: 0.95, tex: '\bar{\omega}^y', description: Calibration value kept from the source}
  RHOU: {value: -3.0, tex: \rho_U, description: Curvature of intertemporal preferences}
  BBETA: {value: 0.96, tex: \beta, description: Discount factor}
  ALPHA: {value: 0.3333333333333333, tex: \alpha, description: Capital share of value added}
  GAMMAI: {value: 0.5, tex: \gamma_I, description: Share of intermediate goods}
  VARNU: {value: 1.6666666666666667, tex: \vartheta, description: Markup on intermediate goods}
  BMEGA: {value: 0.12844290806360104, tex: \Omega, description: Operating cost of a firm}
  CHI: {value: 64.67132280795887, tex: \chi, description: Productivity of research}
  RHO: {value: 0.9, tex: \rho, description: Elasticity of invention to research spending}
  PHI: {value: 0.85, tex: \phi, description: Probability that a technology survives}
  ELASMU: {value: -1.0, tex: \epsilon_\mu, description: Elasticity of the markup to the number of firms}
  ELASLAM: {value: 0.8545504655752859, tex: \epsilon_\lambda, description: Elasticity of adoption to spending on it}
  DELPRIMESS: {value: 0.3013121245773578, tex: '\bar{\delta}^\prime', description: Reference marginal depreciation}
  DELSS: {value: 0.08, tex: '\bar{\delta}', description: Reference depreciation rate}
  MUSS: {value: 1.1, tex: '\bar{\mu}', description: Reference markup}
  LAMSS: {value: 0.1, tex: '\bar{\lambda}', description: Reference probability of adoption}
  USS: {value: 0.8, tex: '\bar{u}', description: Reference utilisation}
  VARPISS: {value: 0.13484424150759183, tex: '\bar{\varpi}', description: Reference spending on adoption}
  ZASS: {value: 3.126375060684296, tex: '\bar{z}^a', description: Reference ratio of invented to adopted technologies}
  KSS: {value: 0.6576378904446587, tex: '\bar{k}', description: Calibration value kept from the source}
  NSS: {value: 1.01, tex: '\bar{n}', description: Initial gross population growth}
  GAMMASS: {value: 0.9, tex: '\bar{\gamma}', description: Calibration value kept from the source}
  RHOE: {value: 0.9, tex: \rho_E, description: Skill that new workers inherit}
  CHIE: {value: 1689.5125072349958, tex: \chi_E, description: Productivity of education}
  gn_path[year]:
    tex: \bar{g}^n
    description: Projected gross population growth
    value: [
      1.0089746082543292, 1.009125327987766, 1.0090770410496523,
      1.0087429095680316, 1.008220314544822, 1.007652907385044,
      1.0071910490585412, 1.0068755450975948, 1.0067666046679469,
      1.0068078321554934, 1.006888775250424, 1.006929804999814,
      1.006947710424367, 1.0069709671944873, 1.0069632090201834,
      1.006943277968759, 1.0069412649565932, 1.0069064514637651,
      1.0068602869290404, 1.0067710441241167, 1.0066890911343427,
      1.0065854903887816, 1.0064693791773236, 1.0063212162594921,
      1.0061417963124468, 1.0059654745081625, 1.0057809793056978,
      1.0056161381861026, 1.0054318905641166, 1.005266956060684]
  dws[year]:
    tex: \Delta^w
    description: Projected yearly change in the share of workers
    value: [
      -0.0015975015496644263, -0.001634100613902012, -0.0017274584184884256,
      -0.0018515038945198237, -0.0019341277933865308, -0.0016442679051186238,
      -0.0011826787758087987, -0.0010408475573693288, -0.0013202942924385175,
      -0.0018556992263332184, -0.0022819295045810595, -0.002951973767109206,
      -0.003301274169787982, -0.0032051547359599475, -0.0029166326025614753,
      -0.0035233900457255496, -0.0030553191432203253, -0.002639079574046188,
      -0.002328103283008587, -0.0020596439292950297, -0.0018201130880501903,
      -0.001407327063450814, -0.0011300226300219318, -0.0010001601103215574,
      -0.0010083772585622874, -0.0011429498489993195, -0.001130718514621265,
      -0.0010416125144386834, -0.0008360687691135182, -0.0005904098372366273]
  drs[year]:
    tex: \Delta^r
    description: Projected yearly change in the share of retirees
    value: [
      0.002492870441546974, 0.0030938178674864147, 0.0035728452059481663,
      0.003867114670956434, 0.0040696025371178834, 0.0040711319137267665,
      0.004234038324398948, 0.004373122387548639, 0.004511053476055654,
      0.0046490815831752574, 0.004796203435114388, 0.004678990593631666,
      0.004601933725319696, 0.004584982584978997, 0.004580330216260947,
      0.004071680808341388, 0.004024272541508833, 0.0038964951980487716,
      0.003630344598971269, 0.0033193318035258934, 0.00268378073481107,
      0.002328722019256657, 0.0020618682083755613, 0.0019115462735307953,
      0.0018354694724845855, 0.0012599953199152747, 0.001118982170011218,
      0.0010458265120855126, 0.0010186807016385746, 0.0010401545262432865]

sets:
  year: 1..30

variables:
  r: {tex: R, description: Gross interest rate}
  rk: {tex: r^k, description: Net return on capital}
  w: Wage bill
  b: Loans to innovators
  y: Value added
  varpi: {tex: \varpi, description: Spending on adoption}
  s: Spending on research
  inv: {tex: i, description: Investment}
  c: Consumption
  cw: {tex: c^w, description: Consumption of workers}
  cwper: {tex: '\hat{c}^w', description: Consumption per worker}
  cr: {tex: c^r, description: Consumption of retirees}
  crper: {tex: '\hat{c}^r', description: Consumption per retiree}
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
  zetay: {tex: \zeta^y, description: Young per worker}
  gw: {tex: g^w, description: Growth of the workforce}
  g: Growth of output
  gE: {tex: g^E, description: Growth of skills}
  iy: {tex: i^y, description: Education spending over wages}
  gpc: {tex: 'g^{pc}', description: Growth per head}
  gy: {tex: g^y, description: Growth of value added}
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
  gamma: {tex: \gamma, description: Probability that a retiree survives}
  er: {tex: e^r, description: Change in the share of retirees}
  ey: {tex: e^y, description: Change in the share of workers}
  en: {tex: e^n, description: Change in population growth}
  psi: {tex: \Psi, description: Scaling factor for costs}
  shockr: {tex: z^r, description: Projected change in the share of retirees so far}
  shocky: {tex: z^y, description: Projected change in the share of workers so far}
  shockn: {tex: z^n, description: Start of the population projection}
  fert: {tex: f^n, description: Fertility}
  omegay: {tex: \omega^y, description: Probability that the young stay dependent}
  shareW: {tex: S^w, description: Share of workers in the population}
  shareR: {tex: S^r, description: Share of retirees in the population}

exogenous:
  delall: {std: 1, tex: \epsilon, description: Size of the projection that starts in this period}

equations:
  # Households
  - human_wealth: hw = w + OMEGAR/(r*zz)*g(+1)/gw*hw(+1)
  - tax_liability: Tw = tauw + OMEGAR/(r*zz)*g(+1)/gw*Tw(+1)
  - retiree_dividend_value: Dr = dr + g(+1)*Dr(+1)*gamma*zetar(-1)/(gw*r*zetar)
  - worker_dividend_value: Dw = dw + OMEGAR/(r*zz)*g(+1)/gw*Dw(+1) + Dr(+1)*(1 - OMEGAR)
      *ep(+1)^((RHOU - 1)/RHOU)/(r*zz)*g(+1)/(gw*zetar)
  - worker_consumption: cw = varsig*(Dw + hw + r(-1)*faw(-1)/g - Tw)
  - retiree_consumption: cr = varsig*ep*(Dr + r(-1)*far(-1)/g)
  - retiree_euler: 1 - varsig*ep = gamma*(r*BBETA)^(1/(1 - RHOU))/r*varsig*ep/(ep(+1)*varsig(+1))
  - worker_euler: 1 - varsig = (zz*r*BBETA)^(1/(1 - RHOU))/(r*zz)*varsig/varsig(+1)
  - retirement_risk: zz = OMEGAR + (1 - OMEGAR)*ep(+1)^((RHOU - 1)/RHOU)
  - cwper = cw*(zetar + 1 + zetay)
  - crper = cr*(zetar + 1 + zetay)/zetar

  # Population and education
  - workforce: gw = OMEGAR + (1 - omegay)*zetay(-1)
  - young: n = gw*zetay/zetay(-1)
  - retirees: gw*zetar = 1 - OMEGAR + gamma*zetar(-1)
  - population: gn = (gw*zetar + gw + zetay(-1)*n)*(1 + zetar(-1) + zetay(-1))^(-1)
  - education_tax: tauw = w*iy
  - skills: gE = (OMEGAR + (1 - omegay)*zetay(-1)*(RHOE + CHIE/2*iy^2))/gw
  - education: varsig^(-1/RHOU) = g(+1)*iy*CHIE*zetay*BBETA*varsig(+1)^(-1/RHOU)*(1 - omegay(+1))
      *w(+1)/(n*gE*w*gw)
  - fertility: fert = n - omegay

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

  # Invention and adoption
  - invention: gA*za/za(-1) = stoyw^RHOYW*CHI*(s/psi)^RHO + PHI
  - innovators: stoyw = zetay(-1)*(1 - omegay)*YINNOVSH/(zetar(-1) + 1 + zetay(-1)) + OMEGAR
      *(1 - LAMY)/gn*stoyw(-1)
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
  - resources: y = tauw + varpi*(1 - 1/za(-1)) + s + inv + c
  - c = cw + cr
  - asset_market: fa = b + k
  - retiree_assets: far = dr + r(-1)*far(-1)/g - cr + (1 - OMEGAR)*(dw + w + r(-1)*faw(-1)/g - cw - tauw)
  - fa = far + faw
  - gpc = g(-1)*(y/y(-1))/gn(-1)
  - gy = g*y/y(-1)

  # The projection, scaled by delall and spread over 30 years
  - gn = NSS + en
  - shareW = 1/(zetar + 1 + zetay)
  - shareR = zetar/(zetar + 1 + zetay)
  - worker_share: 1/(zetar + 1 + zetay) = 1/(1 + ZETAYSS + ZETARSS) + ey
  - retiree_share: zetar/(zetar + 1 + zetay) = ZETARSS/(1 + ZETAYSS + ZETARSS) + er
  - projected_growth: en = sum(shockn(1 - l)*(gn_path[l] - NSS) for l in year)
  - er = shockr
  - ey = shocky
  - projected_workers: shocky = shocky(-1) + sum(dws[l]*delall(1 - l) for l in year)
  # The first term has dws, not drs, as in the source.
  - projected_retirees: shockr = shockr(-1) + dws[1]*delall + sum(drs[l]*delall(1 - l) for l in 2..30)
  - shockn = delall

# shockr and shocky are unit roots, so their values here fix the initial steady state.
guess:
  r: 1.161
  rk: 0.1612
  w: 0.303
  b: 0.1036
  y: 0.6363
  varpi: 0.1348
  s: 0.01199
  inv: 0.07949
  c: 0.448
  cw: 0.4055
  cwper: 0.7814
  cr: 0.04252
  crper: 0.3606
  tauw: 0.005232
  N: 1
  stoyw: 0.01332
  PiF: 0.06613
  Tw: 0.03533
  hw: 2.046
  Dr: 0.05947
  Dw: 0.443
  ep: 1.581
  varsig: 0.1288
  zetar: 0.2273
  zetay: 0.7
  gw: 1.01
  g: 1.046
  gE: 1.005
  iy: 0.01726
  gpc: 1.036
  gy: 1.046
  zz: 1.021
  far: 0.1346
  faw: 0.6248
  dr: 0.01172
  dw: 0.05508
  mu: 1.1
  k: 0.6558
  u: 0.8017
  del: 0.08052
  delprime: 0.3015
  gM: 1.068
  v: 0.708
  j: 0.08935
  lam: 0.1
  gA: 1.031
  za: 3.123
  PiA: 0.0668
  PiRD: 0
  fa: 0.7594
  n: 1.01
  gn: 1.01
  gamma: 0.9
  er: 0
  ey: 0
  en: 0
  psi: 0.708
  shockr: 0
  shocky: 0
  shockn: 0
  fert: 0.06
  omegay: 0.95
  shareW: 0.5189
  shareR: 0.1179

scenarios:
  ageing:
    description: The 30-year demographic projection, known from period 1
    periods: 500
    paths:
      delall: {1: 1}

report:
  variables: r g gpc c inv s w gA gn shareW shareR gamma
  hp: 100
  periods: 100
