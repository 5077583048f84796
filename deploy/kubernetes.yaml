# Needs the Secret `shapedex` with the entry `api-key`, and an image that the cluster can pull: see docs/deployment.md.
apiVersion: v1
kind: Service
metadata:
  name: shapedex
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: shapedex
  ports:
    - name: http
      port: 7171
      targetPort: http
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: shapedex
spec:
  serviceName: shapedex
  # Servers do not share data, so a second replica would answer from other collections.
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: shapedex
  template:
    metadata:
      labels:
        app.kubernetes.io/name: shapedex
    spec:
      automountServiceAccountToken: false
      # Service links are variables that start with SHAPEDEX_, as the options do.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 90
      securityContext:
        runAsNonRoot: true
        runAsUser: 7171
        runAsGroup: 7171
        fsGroup: 7171
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: shapedex
          image: localhost/shapedex:0.2.0
          env:
            # Below the volume's root, which may hold lost+found.
            - name: SHAPEDEX_DATA
              value: /var/lib/shapedex/data
            - name: SHAPEDEX_API_KEY_FILE
              value: /etc/shapedex/keys/api-key
          ports:
            - name: http
              containerPort: 7171
          # Opening a large data directory takes time.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            failureThreshold: 120
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 20
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: data, mountPath: /var/lib/shapedex}
            - {name: keys, mountPath: /etc/shapedex/keys, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: keys
          secret:
            secretName: shapedex
            defaultMode: 0440
        - name: tmp
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 10Gi
