FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags=-s -o /stillup .

# The image expects DATABASE_URL, CLICKHOUSE_URL and STILLUP_SECRET_KEY. It is not
# the static one, because the code that can load ClickHouse links to libc.
FROM gcr.io/distroless/base-debian12:nonroot
COPY --from=build /stillup /usr/local/bin/stillup
ENV PORT=8080
EXPOSE 8080
ENTRYPOINT ["/usr/local/bin/stillup"]
CMD ["serve"]
