function text = describe(value)
  % A value as JSON: its class, its size and its elements. Numbers are text, to keep every digit.
  if isstruct(value) && isscalar(value)
    items = cellfun(@(name) ['["' name '",' describe(value.(name)) ']'], fieldnames(value), ...
                    'UniformOutput', false);
  elseif iscell(value)
    items = cellfun(@describe, value, 'UniformOutput', false);
  elseif ischar(value)
    items = {jsonencode(value(:)')};
  elseif isreal(value)
    items = {['"' strtrim(sprintf('%.17g ', full(double(value)))) '"']};
  else
    items = {};
  end
  text = sprintf('["%s",[%s],[%s]]', class(value), ...
                 strjoin(arrayfun(@num2str, size(value), 'UniformOutput', false), ','), ...
                 strjoin(items(:)', ','));
end
