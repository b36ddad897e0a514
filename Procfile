web: stillup web
worker: stillup worker
release: stillup migrate
