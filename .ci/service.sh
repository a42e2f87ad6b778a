# Sourced. `start_service FOLDER` sets SERVER; the service stops when the script ends, or at `stop_service`.

start_service() {
  local port
  port=$(python -c 'import socket; s = socket.socket(); s.bind(("127.0.0.1", 0)); print(s.getsockname()[1])')
  : > "$1/serve.log"  # an earlier service's "ready" must not be read
  logsum serve --port "$port" --dir "$1/state" > "$1/serve.log" 2>&1 &
  SERVICE=$!
  SERVER=127.0.0.1:$port
  for _ in $(seq 600); do
    if grep -qw ready "$1/serve.log"; then return; fi
    kill -0 "$SERVICE" || break
    sleep 0.3
  done
  cat "$1/serve.log"
  return 1
}

stop_service() {
  if [ -n "${SERVICE:-}" ]; then
    kill "$SERVICE"
    wait "$SERVICE"
    SERVICE=
  fi
}
