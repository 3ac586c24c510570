# Sourced by the scripts that run some steps beside others.

logs=$(mktemp -d)
steps=()

# in_background COMMAND...: starts a step, which gets the processor time that the foreground leaves.
in_background() {
  # In a process group of its own, so that its children end with it.
  set -m
  nice -n 19 "$@" >"$logs/${#steps[@]}" 2>&1 </dev/null &
  set +m
  steps+=($!)
}

# Waits for the steps and prints their output. Fails if one of them did.
finish_background() {
  local step status=0
  for step in "${!steps[@]}"; do
    wait "${steps[step]}" || status=$?
    cat "$logs/$step"
  done
  steps=()
  return $status
}

end_background() {
  local step
  for step in "${!steps[@]}"; do
    kill -- "-${steps[step]}" 2>/dev/null || true
  done
  wait
  rm -rf "$logs"
}
trap end_background EXIT
