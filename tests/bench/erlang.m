% Erlang B and C for 20,000 circuits in octave-queueing: the baseline for bench_link.
% Run with: octave-cli -q tests/bench/erlang.m
pkg load queueing
for name = {"erlangb", "erlangc"}
  best = Inf;
  for round = 1:5
    start = cputime();
    value = feval(name{1}, 19800, 20000);
    best = min(best, cputime() - start);
  end
  printf("octave_erlang_%s\t%.4g\tus\n", name{1}(end), 1e6 * best);
  printf("octave_erlang_%s_value\t%.4g\tprobability\n", name{1}(end), value);
end
