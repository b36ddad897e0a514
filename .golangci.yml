version: "2"
linters:
  default: standard
  enable: [bodyclose, errorlint, misspell, nilerr, unconvert, unparam, usestdlibvars, wastedassign]
  disable: [govet] # make lint runs go vet itself
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
