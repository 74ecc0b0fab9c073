# SageMaker runs this image with the argument "train" or "serve": see docs/sagemaker.md.
FROM python:3.11-slim

# On x86-64, pyproject.toml's markers bring MXNet, whose wheel links to these libraries. On ARM
# there is no MXNet, and the portable engine trains.
RUN if [ "$(uname -m)" = x86_64 ]; then \
        apt-get update \
        && apt-get install --yes --no-install-recommends libgomp1 libquadmath0 \
        && rm -rf /var/lib/apt/lists/*; \
    fi

WORKDIR /opt/program
COPY pyproject.toml README.md ./
COPY gluonts_renewal gluonts_renewal
RUN pip install --no-cache-dir ".[sagemaker,excel]"

# Requests reach a container from outside it, so here the server listens on every interface.
ENV SAGEMAKER_SERVER_ADDRESS=0.0.0.0 PYTHONUNBUFFERED=1
EXPOSE 8080
ENTRYPOINT ["gluonts-renewal"]
