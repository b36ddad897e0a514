# CONTRIBUTING.md describes these targets.

CACHE := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/stillup
LINT_VERSION := 2.12.2
LINTER := $(CACHE)/golangci-lint-$(LINT_VERSION)/bin/golangci-lint

# These packages need no database and no browser.
QUICK_PACKAGES := ./internal/domain/... ./internal/lib/... ./internal/formats/... ./internal/channel \
	./internal/config ./internal/conventions ./internal/netguard ./views/...
# These packages share memory between goroutines.
RACE_PACKAGES := ./jobs ./db ./internal/pipeline/... ./internal/service/heartbeats ./internal/service/channels \
	./internal/service/agents ./internal/probe/... ./internal/netguard ./internal/lib/watchdog ./app/live ./app/status

DEV_PORT := 7331
DEV_APP_PORT := 7332

.PHONY: help setup test test-quick test-race generate check-generated lint dev

help: ## List the targets
	@grep -E '^[a-z-]+:.*## ' $(MAKEFILE_LIST) | awk -F ':.*## ' '{ printf "make %-16s %s\n", $$1, $$2 }'

setup: ## Install the programs that the tests run
	@.ci/setup

test: setup ## Set up, then run every test
	go test -timeout 20m ./...

test-quick: ## Run the tests that need no database or browser
	go test $(QUICK_PACKAGES)

test-race: setup ## Run the concurrent packages under the race detector
	CGO_ENABLED=1 go test -race -timeout 20m $(RACE_PACKAGES)

generate: ## Regenerate the templates, the queries and the manual's reference tables
	go tool templ generate -log-level error
	CGO_ENABLED=0 go tool sqlc generate
	go test ./internal/cli ./internal/probe ./internal/channel -run 'Docs|Reference' -update

check-generated: ## Fail if generated code is stale
	go tool templ generate -check -log-level error
	CGO_ENABLED=0 go tool sqlc diff

lint: $(LINTER) ## Run gofmt, go vet and golangci-lint on all code, tests too
	@unformatted=$$(gofmt -l .); [ -z "$$unformatted" ] || { echo "Run gofmt -w on: $$unformatted" >&2; exit 1; }
	go vet ./...
	$(LINTER) run ./...

# Compiling the linter takes minutes, so conda-forge's build is tried first.
$(LINTER):
	micromamba create -y -q -p $(CACHE)/golangci-lint-$(LINT_VERSION) --override-channels -c conda-forge golangci-lint=$(LINT_VERSION) 2>/dev/null || \
		GOBIN=$(dir $(LINTER)) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$(LINT_VERSION)

dev: ## Run Stillup on its own data folder, and reload the browser when a file changes
	STILLUP_DATA=$(or $(STILLUP_DATA),$(CACHE)/dev) STILLUP_ADDR=127.0.0.1:$(DEV_APP_PORT) STILLUP_URL=http://127.0.0.1:$(DEV_PORT) \
		go tool templ generate -log-level warn -watch -watch-pattern '\.(go|templ|css|js|html|sql)$$' -open-browser=false \
		-cmd 'go run .' -proxy http://127.0.0.1:$(DEV_APP_PORT) -proxyport $(DEV_PORT)
