FROM node:22.22.0-bookworm-slim AS build
WORKDIR /build
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts

FROM node:22.22.0-bookworm-slim
# From here, a transform or a sink in any folder can import weir/sdk.
COPY --from=build /build/package.json /build/config.schema.json /node_modules/weir/
COPY --from=build /build/node_modules /node_modules/weir/node_modules
COPY --from=build /build/dist /node_modules/weir/dist
RUN ln -s /node_modules/weir/dist/src/cli/main.js /usr/local/bin/weir && install -d -o 1000 -g 1000 /data
# The image's user `node`, by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
WORKDIR /data
ENTRYPOINT ["weir"]
CMD ["--help"]
